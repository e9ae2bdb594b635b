import { codeOf, GruError } from '../domain/core/errors.ts';
import { formatFor, type Notice, noticeBody } from '../domain/posts/notices.ts';
import { createNetwork } from '../net/network.ts';
import type { Dependencies } from './context/dependencies.ts';

export interface NotifyActivities {
  deliver(target: string, notice: Notice): Promise<void>;
}

const REQUEST_TIMEOUT = 30_000;

/** Sends notifications to the webhooks that the `notify` section of the config names. */
export function notifyActivities({
  config,
  env,
  throwIfCancelled,
}: Pick<Dependencies, 'config' | 'env' | 'throwIfCancelled'>): NotifyActivities {
  const network = createNetwork({ host: 'notify' }, env);
  return {
    async deliver(target, notice) {
      const settings = (await config()).notify[target];
      const url = settings && env[settings.url_env]?.trim();
      // This error is retried, because another Lab may have the URL and get the next attempt.
      if (!settings || !url) throw new GruError('passing', `This Lab has no URL for notify.${target}.`);
      if (!/^https?:\/\//i.test(url) || !URL.canParse(url))
        throw new GruError('refused', `${settings.url_env} is not a URL. Set it to that of the webhook.`);
      throwIfCancelled();
      const response = await network
        .fetch(url, {
          method: 'POST',
          headers: { 'content-type': 'application/json', 'idempotency-key': notice.id },
          body: JSON.stringify(noticeBody(notice, settings.format ?? formatFor(new URL(url)))),
          redirect: 'manual',
          signal: AbortSignal.timeout(REQUEST_TIMEOUT),
        })
        .catch((error: unknown) => {
          const why = (error instanceof Error && codeOf(error.cause)) || 'no answer';
          throw new GruError('passing', `notify.${target} cannot be reached (${why}).`);
        });
      await response.body?.cancel().catch(() => {});
      const { ok, status } = response;
      if (ok) return;
      if (status >= 500 || status === 408 || status === 429)
        throw new GruError('passing', `notify.${target} answered ${status}.`);
      throw new GruError('refused', `notify.${target} answered ${status}. Check the URL in ${settings.url_env}.`);
    },
  };
}
