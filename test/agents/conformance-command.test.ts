import { conformance } from './conformance.ts';
import { COMMAND } from './harness.ts';

conformance({ agent: COMMAND, remembers: false, metered: false });
