// Clients that Gru's authors did not write, for its APIs.
export { Ajv2020 } from 'ajv/dist/2020.js';
export { buildClientSchema, getIntrospectionQuery } from 'graphql';
export { createClient } from 'graphql-sse';
