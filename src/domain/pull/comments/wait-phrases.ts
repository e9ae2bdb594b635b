import { ownSentences } from './own-words.ts';

// These English phrases are only the first of three checks. The agent that answers a comment can report a hold in any
// language, and the judge reads every remark that follows an approval.

/** What can follow "merge" when it means this pull request. "Do not merge these two loops" must not match. */
const THIS_PULL = '(?: (?:this|it|that|the|anything|things))?(?: (?:pr|pull request|one|change|branch))?(?: in)?';
const END = "(?:$|\\s?[^\\w\\s'])";
const WHEN =
  'yet|just yet|until|till|before|now|right now|for now|for the|today|tonight|unless|without|while|please|pls|as is|because|since|after|during|over the|on \\w+day|this week|(?:in)?to (?:main|master)';
const NOT =
  "do not|don'?t|never|let'?s not|(?:should|must|can|will) ?not|(?:shouldn|mustn|can|won)'t|rather not|nobody|no one|not to";

const WAIT = [
  `\\b(?:${NOT})(?: (?:want to|yet|be|get))* (?:auto-?)?(?:merged?|land|ship)${THIS_PULL}(?:${END}| (?:${WHEN})\\b)`,
  `\\bhold(?:ing)?(?: off)?(?: (?:on|with|from))? (?:merging|the merge|this pr|the pr)\\b`,
  `\\bhold (?:off(?: on (?:this|it))?|this|it)(?:${END}| (?:${WHEN})\\b)`,
  `\\b(?:this|it|pr)(?: is|'s)? on hold\\b|^on hold\\b`,
  `\\bwait(?: (?:a bit|a while|a moment))? (?:before|with|on|to) (?:you )?merg(?:e|ing)${THIS_PULL}(?:${END}| (?:${WHEN})\\b)`,
  `\\b(?:not|isn'?t) (?:yet )?(?:ready|safe|ok) (?:to|for) (?:be )?merg(?:e|ed|ing)\\b`,
  `^(?:dnm|do-not-merge)\\b|^/hold\\b(?! cancel)|^/gru hold\\b`,
].map((pattern) => new RegExp(pattern));

const MERGE_THIS = `merged?${THIS_PULL}(?: (?:now|away|please|again))?${END}`;
const GO_AHEAD = [
  `\\bgo ahead(?: now)?(?:${END}| and ${MERGE_THIS}| with (?:the merge|merging))`,
  `\\b(?:can|may|please|let'?s|(?:ok|okay|good|safe|fine|ready|free|clear) to)(?: (?:now|be|go ahead and))* ${MERGE_THIS}`,
  `(?:^|, )merge (?:it|this|now|away)(?: now)?${END}`,
  `\\bgood to go\\b|\\b(?:lift|lifting|lifted|releasing) (?:the|my) hold\\b|\\bhold (?:is )?lifted\\b`,
  `^(?:/gru |/)?unhold\\b|^/hold cancel\\b`,
].map((pattern) => new RegExp(pattern));
const QUALIFIED =
  /\?|n't\b|\b(?:not|never|nobody|after|once|when|if|until|before|but|unless|then|only|later|tomorrow|otherwise|assuming|provided|pending|as (?:long|soon) as)\b/;

export function asksToWait(body: string): boolean {
  return ownSentences(body).some((sentence) => WAIT.some((pattern) => pattern.test(sentence)));
}

/** Whether the comment says without any condition that the merge may go on. */
export function saysGoAhead(body: string): boolean {
  const lifts = (sentence: string): boolean =>
    !QUALIFIED.test(sentence) && GO_AHEAD.some((pattern) => pattern.test(sentence));
  return ownSentences(body).some(lifts) && !asksToWait(body);
}
