import type { ComponentChildren, VNode } from 'preact';
import { useRef, useState } from 'preact/hooks';
import { messageOf } from '../../domain/core/errors.ts';
import { Sentence } from './bits.tsx';

interface FormProps {
  kind?: string;
  disabled: boolean;
  /** Called on submit. The text that it returns is shown on success. */
  act(fields: FormData): Promise<string | undefined>;
  children: ComponentChildren;
}

/** A form that submits one request at a time and shows the result. The input is kept if the request fails. */
export function Form({ kind, disabled, act, children }: FormProps): VNode {
  const [outcome, setOutcome] = useState<{ busy?: boolean; said?: string | undefined; error?: string }>({});
  async function submit(event: SubmitEvent & { currentTarget: HTMLFormElement }): Promise<void> {
    event.preventDefault();
    if (outcome.busy) return;
    const form = event.currentTarget;
    setOutcome({ busy: true });
    try {
      setOutcome({ said: await act(new FormData(form)) });
      form.reset();
    } catch (error) {
      setOutcome({ error: messageOf(error) });
    }
  }
  return (
    <form class={kind} onSubmit={submit} aria-busy={outcome.busy}>
      <fieldset disabled={disabled}>{children}</fieldset>
      <p class={outcome.error ? 'outcome bad' : 'outcome'} aria-live="polite">
        <Sentence text={outcome.error ?? outcome.said ?? ''} />
      </p>
    </form>
  );
}

interface DialogProps extends FormProps {
  /** The label of the button that opens the dialog. */
  label: string;
  title: string;
  confirm: string;
}

export function Dialog({ label, title, confirm, kind, disabled, act, children }: DialogProps): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  async function actAndClose(fields: FormData): Promise<undefined> {
    await act(fields);
    dialog.current?.close();
  }
  return (
    <>
      <button type="button" class={kind} disabled={disabled} onClick={() => dialog.current?.showModal()}>
        {label}
      </button>
      <dialog ref={dialog} aria-label={title}>
        <h2>{title}</h2>
        <Form disabled={false} act={actAndClose}>
          {children}
          <div class="buttons">
            <button type="button" onClick={() => dialog.current?.close()}>
              Cancel
            </button>
            <button type="submit" class={kind}>
              {confirm}
            </button>
          </div>
        </Form>
      </dialog>
    </>
  );
}

export function textOf(fields: FormData, name: string): string | undefined {
  return String(fields.get(name) ?? '').trim() || undefined;
}
