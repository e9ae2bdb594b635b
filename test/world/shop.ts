import type { Move, Turn } from './model/index.ts';

// The world's repository, and what the scripted model does with it.

export const SHOP = {
  'README.md': '# Shop\n\n`sh total.sh PRICE COUNT` prints the total in cents. `sh ci.sh` runs the tests.\n',
  'total.sh': 'echo $(($1 * $2))\n',
  'ci.sh': `status=0
while read -r price count want; do
  got=$(sh total.sh "$price" "$count")
  if [ "$got" = "$want" ]; then echo "ok: $count at $price"; continue; fi
  echo "::error file=total.sh,line=1::$count at $price should total $want, not $got"
  status=1
done < cases.txt
exit $status
`,
  'cases.txt': '250 2 500\n',
};

export const STORY_ISSUE = {
  title: 'Give 10% off orders of ten or more',
  body: 'An order of ten or more items should cost 10% less. Ten at 100 cents come to 900.',
};

export const STORY_REVIEW = { path: 'total.sh', line: 1, body: 'Please say in a comment where the 10 comes from.' };

const done = (summary: string, more: object = {}) => ({ outcome: 'done', summary, ...more });
const commit = (subject: string) => `git add -A && git commit -qm "[minion:$GRU_MINION_ID] ${subject}"`;

/** What to run for a task, and what to report. The scenario's first try is off by one, so that CI has something to find. */
export function play(task: string, prompt: string): { bash?: string; report: object } {
  const isScenario = prompt.includes(STORY_ISSUE.title);
  const note = `notes/issue-${/<issue number="(\d+)"/.exec(prompt)?.[1]}.md`;
  const append = (line: string) => `mkdir -p notes && echo '${line}' >> ${note} && ${commit(line)}`;
  switch (task) {
    case 'implement':
      if (!isScenario)
        return { bash: append('Resolve the issue'), report: done(`Wrote ${note}.`, { testPlan: 'Read it.' }) };
      return {
        bash: `echo 'echo $(($2 > 10 ? $1 * $2 * 9 / 10 : $1 * $2))' > total.sh && echo '100 10 900' >> cases.txt && ${commit('Discount large orders')}`,
        report: done('Large orders now get 10% off.', { testPlan: 'Added a case to `cases.txt`.' }),
      };
    case 'fix-ci':
      if (!isScenario) return { bash: append('Try to fix CI'), report: done('Tried to fix CI.') };
      return {
        bash: `sed 's/> 10/>= 10/' total.sh > fixed && mv fixed total.sh && sh ci.sh && ${commit('Include the tenth item')}`,
        report: done('The discount began at eleven items; it now begins at ten.'),
      };
    case 'answer-feedback': {
      const body = isScenario ? 'Done: the comment names the rule.' : 'Done.';
      const replies = [...prompt.matchAll(/<feedback id="([^"]+)"/g)].map(([, to]) => ({ to, body, resolved: true }));
      const explain = `echo '# Ten or more items are a bulk order.' >> total.sh && ${commit('Explain the threshold')}`;
      return {
        bash: isScenario ? explain : append('Address the feedback'),
        report: done('Addressed the feedback.', { replies }),
      };
    }
    case 'resolve-conflict': {
      const command = /`git (merge|rebase) ([0-9a-f]+)`/.exec(prompt);
      return {
        bash: `GIT_EDITOR=true git ${command?.[1]} -X theirs ${command?.[2]}`,
        report: done('Resolved the conflict.'),
      };
    }
    case 'plan':
      return { report: done('One file changes.', { plan: `1. Write ${note}.\n2. Run \`sh ci.sh\`.` }) };
    case 'review-plan':
      return { report: { summary: 'The plan fits the issue.', findings: [] } };
    case 'review':
      return { report: { summary: 'The change is small and does what the issue asks.', findings: [] } };
    case 'judge':
      return { report: { confidence: 9, reasoning: 'It does what the issue asks, and every concern was met.' } };
    default:
      return { report: done('Nothing to do.') };
  }
}

export function shopScript({ task, prompt, step }: Turn): Move {
  const { bash, report } = play(task, prompt);
  return bash && step === 0 ? { bash } : { report };
}
