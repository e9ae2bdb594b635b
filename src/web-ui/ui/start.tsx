import type { VNode } from 'preact';
import { startedSchema } from '../../domain/views/api-schemas.ts';
import { post } from '../data/api.ts';
import { Dialog, textOf } from './form.tsx';

/** The warnings for the Minions that were started from this page, by ID. The Minion's page shows them. */
export const startWarnings = new Map<string, string[]>();

export function StartIssue({ disabled }: { disabled: boolean }): VNode {
  async function start(fields: FormData): Promise<undefined> {
    const options = {
      message: textOf(fields, 'message'),
      autoMerge: fields.has('autoMerge') || undefined,
      plan: fields.has('plan') || undefined,
    };
    const response = await post('/api/minions', { issue: textOf(fields, 'issue'), ...options });
    const { id, warnings } = startedSchema.parse(await response.json());
    startWarnings.set(id, warnings);
    location.hash = `#/${id}`;
  }
  return (
    <Dialog
      label="Start an issue"
      title="Start a Minion"
      confirm="Start"
      kind="primary"
      disabled={disabled}
      act={start}
    >
      <label>
        Issue
        <input name="issue" required placeholder="owner/repo#42, or its URL" autocomplete="off" autocapitalize="off" />
      </label>
      <label>
        Note for the agent (optional)
        <textarea name="message" rows={3} />
      </label>
      <label class="check">
        <input type="checkbox" name="plan" /> Plan first, and wait for my go-ahead
      </label>
      <label class="check">
        <input type="checkbox" name="autoMerge" /> Merge once it passes the gate
      </label>
    </Dialog>
  );
}
