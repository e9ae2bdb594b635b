import { conformance } from './conformance.ts';

conformance({ agent: { name: 'copilot' }, remembers: true, metered: true, priced: false });
