import { Hono } from 'hono';
import { bodyLimit } from 'hono/body-limit';
import { secureHeaders } from 'hono/secure-headers';
import { GruError } from '../../domain/errors.ts';
import { redact } from '../../domain/redact.ts';
import type { Board } from './board.ts';
import { createDesk } from './desk.ts';
import { guard } from './door.ts';
import { createDossier } from './dossier.ts';
import { createGraphql } from './graphql.ts';
import type { Metrics } from './metrics.ts';
import { describeApi } from './openapi.ts';
import { servePage } from './page.ts';
import type { TowerParts } from './parts.ts';
import { createResolvers } from './resolvers.ts';
import { serveRoutes, statusOf } from './rest.ts';
import { listRoutes } from './routes.ts';

const MAX_BODY = 128 * 1024;
const [SELF, NONE] = [["'self'"], ["'none'"]];

export async function createApp(parts: TowerParts, board: Board, metrics: Metrics): Promise<Hono> {
  const app = new Hono();
  app.use(
    secureHeaders({
      strictTransportSecurity: false,
      xFrameOptions: 'DENY',
      contentSecurityPolicy: {
        ...{ defaultSrc: NONE, baseUri: NONE, formAction: NONE, frameAncestors: NONE },
        ...{ scriptSrc: SELF, styleSrc: SELF, imgSrc: SELF, connectSrc: SELF },
        // No string can become markup, whatever the page's own code does.
        requireTrustedTypesFor: ["'script'"],
      },
    }),
  );
  app.use((context, next) => {
    context.header('Cache-Control', 'no-store');
    return next();
  });
  guard(app, parts);
  app.use(
    bodyLimit({ maxSize: MAX_BODY, onError: (context) => context.json({ error: 'The body is over 128 KB.' }, 413) }),
  );

  const [desk, dossier] = [createDesk(parts, board), createDossier(parts)];
  const routes = listRoutes(desk, dossier, board);
  servePage(app);
  serveRoutes(app, routes);
  app.get('/api/openapi.json', (context) => context.json(describeApi(routes, parts.session.launch.version)));
  app.post('/graphql', await createGraphql((stop) => createResolvers(desk, dossier, board, stop)));
  app.get('/metrics', async (context) =>
    context.body(await metrics.render(await board.look()), 200, { 'Content-Type': metrics.contentType }),
  );

  app.notFound((context) => context.json({ error: 'There is no such route. /api/openapi.json lists them.' }, 404));
  return app.onError((error, context) => {
    if (error instanceof GruError)
      return context.json({ error: redact(error.message, parts.secrets()) }, statusOf(error));
    parts.onError(error);
    return context.json({ error: "Gru met an error that it did not expect. The Lab's log has the details." }, 500);
  });
}
