import type { VNode } from 'preact';
import { AGENT_ASKS } from '../../domain/agent/runs.ts';
import type { Card } from '../../domain/views/api-schemas.ts';
import { post } from '../data/api.ts';
import { ExternalLink, Sentence } from './bits.tsx';
import { Dialog, Form, textOf } from './form.tsx';

export interface ControlProps {
  minion: Card;
  offline: boolean;
}

async function sendCommand({ id }: Card, name: string, message?: string, quote?: true): Promise<undefined> {
  await post(`/api/minions/${id}/${name}`, { message, quote });
}

/** Shows what a Minion needs from a person, with the controls to provide it. */
export function Request({ minion, offline }: ControlProps): VNode {
  if (minion.state === 'orphaned') {
    return (
      <div class="buttons">
        <ExternalLink to={minion.links.issue} kind="button">
          Open the issue
        </ExternalLink>
        <Abandon minion={minion} offline={offline} />
      </div>
    );
  }
  if (minion.state !== 'blocked' && minion.phase === 'plan-approval') return <Plan minion={minion} offline={offline} />;
  if (minion.state !== 'blocked') {
    return (
      <div class="buttons">
        <ExternalLink to={minion.links.pr} kind="button primary">
          Review #{minion.pr}
        </ExternalLink>
        <a class="button" href={`#/${minion.id}/diff`}>
          See the diff
        </a>
      </div>
    );
  }
  const isQuestion = minion.reason.startsWith(AGENT_ASKS);
  return (
    <>
      {minion.question && <blockquote>{minion.question}</blockquote>}
      {minion.needs && !isQuestion && (
        <p class="soft">
          <Sentence text={minion.needs} />
        </p>
      )}
      <Form
        kind="inline"
        disabled={offline}
        act={(fields) => sendCommand(minion, 'resume', textOf(fields, 'message'), fields.has('quote') || undefined)}
      >
        <input
          name="message"
          aria-label={`Answer ${minion.id}`}
          placeholder={isQuestion ? 'Your answer' : 'A note for the agent (optional)'}
          autocomplete="off"
        />
        <button type="submit" class="primary">
          Resume
        </button>
        <label class="check">
          <input type="checkbox" name="quote" /> Quote it on the issue
        </label>
      </Form>
    </>
  );
}

function Plan({ minion: { id, plan }, offline }: ControlProps): VNode {
  const approve = (): Promise<undefined> =>
    post(`/api/minions/${id}/approve`, { version: plan?.version }).then(() => undefined);
  return (
    <>
      {plan?.gist && <blockquote>{plan.gist}</blockquote>}
      <div class="buttons">
        <ExternalLink to={plan?.url ?? null} kind="button">
          Read the plan
        </ExternalLink>
        <Form disabled={offline} act={approve}>
          <button type="submit" class="primary">
            Approve
          </button>
        </Form>
      </div>
    </>
  );
}

export function PauseOrResume({ minion, offline }: ControlProps): VNode {
  const isPaused = minion.state === 'paused';
  return (
    <Form disabled={offline} act={() => sendCommand(minion, isPaused ? 'resume' : 'pause')}>
      <button type="submit" class={isPaused ? 'primary' : undefined}>
        {isPaused ? 'Resume' : 'Pause'}
      </button>
    </Form>
  );
}

export function Abandon({ minion, offline }: ControlProps): VNode {
  const act = (): Promise<undefined> => sendCommand(minion, 'abandon');
  return (
    <Dialog
      label="Abandon"
      title={`Abandon ${minion.id}?`}
      confirm="Abandon it"
      kind="danger"
      disabled={offline}
      act={act}
    >
      <p>It ends for good and releases its issue. Its commits and its worktree are kept.</p>
    </Dialog>
  );
}

export function Message({ minion, offline }: ControlProps): VNode {
  async function send(fields: FormData): Promise<string> {
    await sendCommand(minion, 'message', textOf(fields, 'message'));
    return minion.state === 'paused' ? 'Sent. Its agent hears it once it is resumed.' : 'Sent.';
  }
  return (
    <Form kind="inline" disabled={offline} act={send}>
      <input
        name="message"
        required
        aria-label="Message for the agent"
        placeholder="Say something to the agent"
        autocomplete="off"
      />
      <button type="submit">Send</button>
    </Form>
  );
}
