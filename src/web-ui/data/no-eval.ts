import { z } from 'zod';

// Before any schema is made, or zod tries `new Function`, which the page's security policy reports.
z.config({ jitless: true });
