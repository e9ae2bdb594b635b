import { z } from 'zod';

// Must run before any schema is created, or zod tries `new Function`, which violates the page's security policy.
z.config({ jitless: true });
