import { can, need } from '../core/access.ts';
import { found, invalid } from '../core/errors.ts';
import {
  addLabels,
  editIssue,
  everyIssue,
  findLabel,
  isPull,
  issueAt,
  liveIssues,
  openIssue,
  removeLabel,
  setAssignees,
  setLabels,
  setState,
} from '../core/issues.ts';
import { setPullState } from '../core/pulls.ts';
import { created, noContent } from '../http/reply.ts';
import type { Issue } from '../model.ts';
import { type Call, inState, ordered, page, passes, type Routes } from './call.ts';
import { eventJson, issueJson, labelJson } from './render-issues.ts';

export const issueOf = (c: Call) => issueAt(c.repo, c.params.issue_number);

export const issueRoutes: Routes = {
  'GET ~/issues': (c) => {
    const wanted = (c.query.get('labels') ?? '')
      .split(',')
      .filter(Boolean)
      .map((name) => findLabel(c.w, c.repo, name.trim()));
    const issues = liveIssues(c.repo).filter(
      (issue) =>
        issue.createdAt <= Date.now() - c.w.switches.issueListLagMs &&
        inState(c, issue.state) &&
        passes(c, 'creator', issue.user.login) &&
        wanted.every((label) => label && issue.labels.includes(label)),
    );
    const assigned = issues.filter(({ assignees }) =>
      passes(c, 'assignee', assignees.length > 0 ? '*' : 'none', ...assignees.map((user) => user.login)),
    );
    return list(c, ordered(c, assigned, 'desc'));
  },
  'POST ~/issues': (c) => {
    const issue = openIssue(c.w, c.repo, c.user, { ...c.body, labels: names(c.body.labels) });
    assign(c, issue, c.body.assignees);
    return created(issueJson(c, issue));
  },
  'GET ~/issues/{issue_number}': (c) => issueJson(c, issueOf(c)),
  'PATCH ~/issues/{issue_number}': async (c) => {
    const issue = issueOf(c);
    editIssue(c.w, issue, c.user, c.body);
    if (c.body.labels && can(c.repo, c.user, 'triage')) setLabels(c.w, issue, c.user, names(c.body.labels));
    assign(c, issue, c.body.assignees);
    if (c.body.state && isPull(issue)) await setPullState(c.w, issue, c.user, c.body.state);
    else if (c.body.state) setState(c.w, issue, c.user, c.body.state, c.body.state_reason);
    return issueJson(c, issue);
  },
  'POST ~/issues/{issue_number}/assignees': (c) => {
    assign(c, issueOf(c), [...issueOf(c).assignees.map((user) => user.login), ...(c.body.assignees ?? [])]);
    return created(issueJson(c, issueOf(c)));
  },
  'DELETE ~/issues/{issue_number}/assignees': (c) => {
    const kept = issueOf(c).assignees.filter(({ login }) => !c.body.assignees?.includes(login));
    assign(
      c,
      issueOf(c),
      kept.map((user) => user.login),
    );
    return issueJson(c, issueOf(c));
  },

  'GET ~/issues/{issue_number}/labels': (c) => page(c, issueOf(c).labels, (label) => labelJson(c.w, c.repo, label)),
  'POST ~/issues/{issue_number}/labels': (c) => {
    addLabels(c.w, issueOf(c), c.user, names(c.body.labels ?? c.body));
    return labels(c);
  },
  'PUT ~/issues/{issue_number}/labels': (c) => {
    setLabels(c.w, issueOf(c), c.user, names(c.body.labels ?? c.body));
    return labels(c);
  },
  'DELETE ~/issues/{issue_number}/labels': (c) => {
    setLabels(c.w, issueOf(c), c.user, []);
    return noContent();
  },
  'DELETE ~/issues/{issue_number}/labels/{name}': (c) => {
    const label = findLabel(c.w, c.repo, c.params.name ?? '');
    const present =
      label &&
      issueOf(c).labels.includes(label) &&
      (!c.w.switches.removeLabelByExactName || label.name === c.params.name);
    removeLabel(c.w, issueOf(c), c.user, found(present && label, 'Label does not exist'));
    return labels(c);
  },

  'GET ~/issues/{issue_number}/events': (c) =>
    page(c, eventsOf(issueOf(c)), (event) => eventJson(c.w, issueOf(c), event)),
  'GET ~/issues/events': (c) => {
    const events = liveIssues(c.repo).flatMap((issue) => eventsOf(issue).map((event) => ({ issue, event })));
    return page(
      c,
      events.sort((a, b) => b.event.id - a.event.id),
      ({ issue, event }) => ({ ...eventJson(c.w, issue, event), issue: issueJson(c, issue) }),
    );
  },

  'GET ~/issues/{issue_number}/dependencies/blocked_by': (c) =>
    list(
      c,
      issueOf(c).blockedBy.filter((issue) => !issue.deleted),
    ),
  'GET ~/issues/{issue_number}/dependencies/blocking': (c) =>
    list(
      c,
      everyIssue(c.w).filter((issue) => issue.blockedBy.includes(issueOf(c))),
    ),
  'POST ~/issues/{issue_number}/dependencies/blocked_by': (c) => {
    const [issue, blocker] = [issueOf(c), byId(c, c.body.issue_id)];
    if (blocker === issue || issue.blockedBy.includes(blocker) || blocker.blockedBy.includes(issue))
      throw invalid('Issue', 'issue_id', 'invalid');
    issue.blockedBy.push(blocker);
    return created(issueJson(c, issue));
  },
  'DELETE ~/issues/{issue_number}/dependencies/blocked_by/{issue_id}': (c) => {
    const [issue, blocker] = [issueOf(c), byId(c, c.params.issue_id)];
    issue.blockedBy = issue.blockedBy.filter((each) => each !== blocker);
    return issueJson(c, issue);
  },
  'GET ~/issues/{issue_number}/sub_issues': (c) =>
    list(
      c,
      everyIssue(c.w).filter((issue) => issue.parent === issueOf(c)),
    ),
  'GET ~/issues/{issue_number}/parent': (c) => issueJson(c, found(issueOf(c).parent, 'No parent issue found')),
  'POST ~/issues/{issue_number}/sub_issues': (c) => {
    const child = byId(c, c.body.sub_issue_id);
    if (child === issueOf(c) || (child.parent && !c.body.replace_parent))
      throw invalid('Issue', 'sub_issue_id', 'invalid', 'Sub issue may only have one parent');
    child.parent = issueOf(c);
    return created(issueJson(c, issueOf(c)));
  },
  'DELETE ~/issues/{issue_number}/sub_issue': (c) => {
    const child = byId(c, c.body.sub_issue_id);
    found(child.parent === issueOf(c));
    child.parent = undefined;
    return issueJson(c, issueOf(c));
  },
};

const list = (c: Call, issues: Issue[]) => page(c, issues, (issue) => issueJson(c, issue));
/** Only the timeline shows references from other issues. */
const eventsOf = (issue: Issue) => issue.events.filter(({ source }) => !source);
const labels = (c: Call) => issueOf(c).labels.map((label) => labelJson(c.w, c.repo, label));
const names = (given: unknown) => (Array.isArray(given) ? given.map((label) => label.name ?? label) : []);

function byId(c: Call, id: unknown): Issue {
  need(c.repo, c.user, 'triage');
  return found(everyIssue(c.w).find((issue) => issue.id === Number(id)));
}

function assign(c: Call, issue: Issue, logins?: string[]): void {
  if (!logins || !can(c.repo, c.user, 'triage')) return;
  const users = logins.flatMap((login) => c.w.users.get(login.toLowerCase()) ?? []);
  setAssignees(c.w, issue, c.user, users);
}
