import { z } from 'zod';
import { NOTICE_KINDS } from '../domain/posts/notices.ts';
import { flag, oneOf, port, table, text, variableName } from './values.ts';

export const tower = table({
  enabled: flag.default(true).describe('Serve the Tower, its APIs and the metrics.'),
  port: port.optional().describe('Its port; if not set, a free one, which is kept from then on.'),
  address: text.default('127.0.0.1').describe('The address to listen on.'),
  url: text
    .regex(/^https?:\/\/[^\s/?#@]+\/?$/, 'must be a URL with no path, such as "https://gru.example.com"')
    .refine((value) => URL.canParse(value), 'must be a URL')
    .optional()
    .describe('Where people reach it, if through a proxy or by a name.'),
});

export const notifyTable = table({
  url_env: variableName.describe('The environment variable that holds the webhook’s URL.'),
  format: oneOf(['slack', 'discord', 'json']).optional().describe('What to send; told by the URL if not set.'),
  events: z
    .array(oneOf(NOTICE_KINDS), 'must be a list, such as ["blocked", "merged"]')
    .default([...NOTICE_KINDS])
    .describe('What to tell of.'),
});
