import { conformance } from './conformance.ts';
import { CODEX } from './harness.ts';

conformance({ agent: CODEX, remembers: true, metered: true, priced: false, live: false });
