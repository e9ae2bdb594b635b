import { Hono } from 'hono';
import { bodyLimit } from 'hono/body-limit';
import { secureHeaders } from 'hono/secure-headers';
import { GruError } from '../../domain/core/errors.ts';
import { redact } from '../../domain/secrets/redact.ts';
import { createApiService } from './api-service.ts';
import { authenticate } from './auth.ts';
import type { TowerDependencies } from './dependencies.ts';
import { createGraphql } from './graphql.ts';
import type { Metrics } from './metrics.ts';
import { createMinionDetail } from './minion-detail.ts';
import { describeApi } from './openapi.ts';
import { servePage } from './page.ts';
import { createResolvers } from './resolvers.ts';
import { serveRoutes, statusOf } from './rest.ts';
import { listRoutes } from './routes.ts';
import type { StatusCache } from './status-cache.ts';

const MAX_BODY = 128 * 1024;
const [SELF, NONE] = [["'self'"], ["'none'"]];

export async function createApp(deps: TowerDependencies, statusCache: StatusCache, metrics: Metrics): Promise<Hono> {
  const app = new Hono();
  app.use(
    secureHeaders({
      strictTransportSecurity: false,
      xFrameOptions: 'DENY',
      contentSecurityPolicy: {
        ...{ defaultSrc: NONE, baseUri: NONE, formAction: NONE, frameAncestors: NONE },
        ...{ scriptSrc: SELF, styleSrc: SELF, imgSrc: SELF, connectSrc: SELF },
        // Trusted Types stop the page from inserting any string as HTML, even if its own code has a bug.
        requireTrustedTypesFor: ["'script'"],
      },
    }),
  );
  app.use((context, next) => {
    context.header('Cache-Control', 'no-store');
    return next();
  });
  authenticate(app, deps);
  app.use(
    bodyLimit({ maxSize: MAX_BODY, onError: (context) => context.json({ error: 'The body is over 128 KB.' }, 413) }),
  );

  const [service, detail] = [createApiService(deps, statusCache), createMinionDetail(deps)];
  const routes = listRoutes(service, detail, statusCache);
  servePage(app);
  serveRoutes(app, routes);
  app.get('/api/openapi.json', (context) => context.json(describeApi(routes, deps.session.launch.version)));
  app.post('/graphql', await createGraphql((stop) => createResolvers(service, detail, statusCache, stop)));
  app.get('/metrics', async (context) =>
    context.body(await metrics.render(await statusCache.look()), 200, { 'Content-Type': metrics.contentType }),
  );

  app.notFound((context) => context.json({ error: 'There is no such route. /api/openapi.json lists them.' }, 404));
  return app.onError((error, context) => {
    if (error instanceof GruError)
      return context.json({ error: redact(error.message, deps.secrets()) }, statusOf(error));
    deps.onError(error);
    return context.json({ error: "Gru had an unexpected error. The Lab's log has the details." }, 500);
  });
}
