export { guard } from './base-guard.ts';
export { chore } from './chore.ts';
export { merge } from './merge.ts';
export { minion } from './minion.ts';
export { notice } from './notice.ts';
export { scheduler } from './scheduler.ts';
export { task } from './task.ts';
export { watcher } from './watcher.ts';
