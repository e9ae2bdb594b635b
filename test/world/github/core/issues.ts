import type { Issue, IssueEvent, Label, Pull, Repo, Text, User } from '../model.ts';
import { allRepos, fullName, type World } from '../world.ts';
import { can, need } from './access.ts';
import { found, invalid, Refusal } from './errors.ts';

export const isPull = (issue: Issue): issue is Pull => issue.pull !== undefined;
export const liveIssues = (repo: Repo) => repo.issues.filter((issue) => !issue.deleted);
export const everyIssue = (w: World) => allRepos(w).flatMap(liveIssues);
export const openPulls = (repo: Repo) => repo.issues.filter(isPull).filter((pull) => pull.state === 'open');
const eventName = (issue: Issue) => (issue.pull ? 'pull_request' : 'issues');

export function issueAt(repo: Repo, number: number | string | undefined): Issue {
  const issue = found(repo.issues[Number(number) - 1]);
  if (issue.deleted) throw new Refusal(410, 'This issue was deleted');
  return issue;
}

export function checkLength(
  w: World,
  resource: string,
  field: string,
  text: string | null | undefined,
  most = 65_536,
): void {
  if (w.switches.lengthLimits && text && text.length > most && [...text].length > most) {
    throw invalid(resource, field, 'custom', `${field} is too long (maximum is ${most} characters)`);
  }
}

export function newText(w: World, user: User, body: string | null | undefined, resource: string): Text {
  checkLength(w, resource, 'body', body);
  const createdAt = Date.now();
  const updatedAt = createdAt + w.switches.newTextUpdatedMs;
  return { id: w.nextBigId(), user, body: body ?? '', createdAt, updatedAt, reactions: [] };
}

export function editText(w: World, repo: Repo, text: Text, user: User, body: string): void {
  if (text.user !== user) need(repo, user, 'write');
  checkLength(w, 'Comment', 'body', body);
  Object.assign(text, {
    changes: { body: { from: text.body } },
    body,
    editor: user,
    editedAt: Date.now(),
    updatedAt: Date.now(),
  });
}

/** Hides (minimizes) a comment or review, or shows it again if there is no reason. No webhook is sent. */
export function hideText(w: World, issue: Issue, text: Text, user: User, reason: string | undefined): void {
  if (text.user !== user) need(issue.repo, user, 'triage');
  text.hiddenAs = reason;
  if (!w.switches.quietUpdates) touch(issue);
}

export function touch(issue: Issue): void {
  issue.updatedAt = Date.now();
}

export function record(w: World, issue: Issue, actor: User, event: string, facts: Partial<IssueEvent> = {}): void {
  issue.events.push({ id: w.nextBigId(), event, actor, createdAt: Date.now(), ...facts });
  touch(issue);
}

export function announce(w: World, issue: Issue, sender: User, action: string, label?: Label): void {
  w.emit({ event: eventName(issue), action, repo: issue.repo, sender, issue, label });
}

export function addIssue(w: World, repo: Repo, user: User, title: string, body?: string | null): Issue {
  if (!title.trim()) throw invalid('Issue', 'title', 'missing_field');
  checkLength(w, 'Issue', 'title', title, 256);
  const issue: Issue = {
    ...newText(w, user, body, 'Issue'),
    repo,
    number: repo.issues.length + 1,
    title,
    state: 'open',
    stateReason: null,
    labels: [],
    assignees: [],
    comments: [],
    events: [],
    edits: [],
    blockedBy: [],
  };
  repo.issues.push(issue);
  crossReference(w, issue, user);
  return issue;
}

export function openIssue(
  w: World,
  repo: Repo,
  user: User,
  input: { title: string; body?: string; labels?: string[] },
): Issue {
  if (!repo.settings.hasIssues) throw new Refusal(410, 'Issues has been disabled in this repository.');
  const issue = addIssue(w, repo, user, String(input.title), input.body);
  announce(w, issue, user, 'opened');
  // GitHub drops, without a word, the labels of someone who may not set them.
  if (can(repo, user, 'triage')) addLabels(w, issue, user, input.labels ?? []);
  return issue;
}

export function editIssue(
  w: World,
  issue: Issue,
  user: User,
  { title, body }: { title?: string | null; body?: string | null },
): void {
  if (issue.user !== user) need(issue.repo, user, 'triage');
  checkLength(w, 'Issue', 'title', title, 256);
  const edited = body !== undefined && (body ?? '') !== issue.body;
  const renamed = title && title !== issue.title;
  if (edited) {
    editText(w, issue.repo, issue, user, body ?? '');
    issue.edits.unshift({ id: w.nextId(), editor: user, at: Date.now(), body: issue.body });
    if (!w.switches.labelsSurviveEdits && !can(issue.repo, user, 'triage')) issue.labels = [];
  }
  if (renamed) {
    record(w, issue, user, 'renamed', { rename: { from: issue.title, to: String(title) } });
    issue.changes = { ...(edited && issue.changes), title: { from: issue.title } };
    issue.title = String(title);
  }
  if (!edited && !renamed) return;
  crossReference(w, issue, user);
  announce(w, issue, user, 'edited');
}

/** Adds an event to each issue that the title or body refers to. The event stays, and changes no update time. */
function crossReference(w: World, source: Issue, actor: User): void {
  for (const target of referredTo(w, source.repo, `${source.title}\n${source.body}`, '')) {
    if (target === source || target.events.some((event) => event.source === source)) continue;
    target.events.push({ id: w.nextBigId(), event: 'cross_referenced', actor, createdAt: Date.now(), source });
  }
}

export function setAssignees(w: World, issue: Issue, user: User, wanted: User[]): void {
  const before = issue.assignees;
  issue.assignees = [...new Set(wanted)];
  for (const assignee of before) if (!wanted.includes(assignee)) record(w, issue, user, 'unassigned', { assignee });
  for (const assignee of issue.assignees)
    if (!before.includes(assignee)) record(w, issue, user, 'assigned', { assignee });
}

export function setState(w: World, issue: Issue, user: User, state: 'open' | 'closed', reason?: string | null): void {
  if (issue.state === state) return;
  const closing = state === 'closed';
  issue.state = state;
  issue.closedAt = closing ? Date.now() : undefined;
  if (!issue.pull) issue.stateReason = closing ? (reason ?? 'completed') : 'reopened';
  record(w, issue, user, closing ? 'closed' : 'reopened');
  announce(w, issue, user, closing ? 'closed' : 'reopened');
}

/** The issues of this repository that a text's closing keywords name. */
export function closedBy(w: World, repo: Repo, text: string): Issue[] {
  return referredTo(w, repo, text, /\b(?:close[sd]?|fix(?:e[sd])?|resolve[sd]?):?\s+/.source);
}

function referredTo(w: World, repo: Repo, text: string, keyword: string): Issue[] {
  const reference = /(?:([\w.-]{1,100}\/[\w.-]{1,100})?#|https:\/\/[^/\s]+\/([\w.-]+\/[\w.-]+)\/issues\/)(\d+)/;
  const references = text.matchAll(new RegExp(keyword + reference.source, 'gi'));
  const issues = [...references].map(
    ([, short, long, number]) =>
      w.repos.get((short ?? long ?? fullName(repo)).toLowerCase())?.issues[Number(number) - 1],
  );
  return [...new Set(issues)].filter((issue): issue is Issue => !!issue && !issue.pull && !issue.deleted);
}

export function findLabel(w: World, repo: Repo, name: string): Label | undefined {
  return repo.labels.find((label) =>
    w.switches.labelsIgnoreCase ? label.name.toLowerCase() === name.toLowerCase() : label.name === name,
  );
}

export function createLabel(
  w: World,
  repo: Repo,
  name: string,
  color = 'ededed',
  description: string | null = null,
): Label {
  if (findLabel(w, repo, name)) throw invalid('Label', 'name', 'already_exists');
  checkLength(w, 'Label', 'name', name, 50);
  if (!/^[0-9a-f]{6}$/i.test(color)) throw invalid('Label', 'color', 'invalid');
  if (description && description.length > 100)
    throw invalid('Label', 'description', 'custom', 'description is too long (maximum is 100 characters)');
  const label = { id: w.nextBigId(), name, color, description };
  repo.labels.push(label);
  return label;
}

export function addLabels(w: World, issue: Issue, user: User, names: string[]): void {
  need(issue.repo, user, 'triage');
  for (const name of names) {
    const label = findLabel(w, issue.repo, name) ?? createLabel(w, issue.repo, name);
    if (issue.labels.includes(label)) continue;
    issue.labels.push(label);
    record(w, issue, user, 'labeled', { label });
    announce(w, issue, user, 'labeled', label);
  }
}

export function removeLabel(w: World, issue: Issue, user: User, label: Label): void {
  need(issue.repo, user, 'triage');
  issue.labels = issue.labels.filter((other) => other !== label);
  record(w, issue, user, 'unlabeled', { label });
  announce(w, issue, user, 'unlabeled', label);
}

export function setLabels(w: World, issue: Issue, user: User, names: string[]): void {
  const kept = names.map((name) => findLabel(w, issue.repo, name));
  for (const label of issue.labels) if (!kept.includes(label)) removeLabel(w, issue, user, label);
  addLabels(w, issue, user, names);
}

export function addComment(w: World, issue: Issue, user: User, body: string): Text {
  if (!body.trim()) throw invalid('IssueComment', 'body', 'unprocessable', 'Body cannot be blank');
  const comment = newText(w, user, body, 'IssueComment');
  issue.comments.push(comment);
  commentChanged(w, issue, user, comment, 'created');
  return comment;
}

export function commentChanged(w: World, issue: Issue, sender: User, comment: Text, action: string): void {
  touch(issue);
  w.emit({ event: 'issue_comment', action, repo: issue.repo, sender, issue, comment });
}
