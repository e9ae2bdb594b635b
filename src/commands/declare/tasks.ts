import type { Command } from 'commander';
import type { Lazy } from './kit.ts';

export function declareTasks(_program: Command, _command: Lazy): void {}
