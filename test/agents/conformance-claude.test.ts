import { conformance } from './conformance.ts';
import { CLAUDE } from './harness.ts';

conformance({ agent: CLAUDE, remembers: true, metered: true });
