import { condition, proxyActivities } from '@temporalio/workflow';

const { nothing } = proxyActivities<{ nothing(): Promise<void> }>({ startToCloseTimeout: '1m' });

export async function parked(): Promise<void> {
  await nothing();
  await condition(() => false);
}
