ARG NODE_IMAGE=node:22-bookworm-slim

FROM ${NODE_IMAGE} AS build
WORKDIR /opt/gru
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY tsconfig.json ./
COPY scripts scripts
COPY src src
RUN npm run build && npm prune --omit=dev --ignore-scripts --no-audit --no-fund

FROM ${NODE_IMAGE}
ARG CLAUDE_CODE_VERSION=2.1.353
RUN apt-get update \
  && apt-get install --yes --no-install-recommends bubblewrap ca-certificates curl git procps tini \
  && rm -rf /var/lib/apt/lists/*
RUN npm install --global --no-audit --no-fund "@anthropic-ai/claude-code@${CLAUDE_CODE_VERSION}" \
  && npm cache clean --force
# Owned by root, so that an agent cannot change Gru.
COPY --from=build /opt/gru/package.json /opt/gru/package.json
COPY --from=build /opt/gru/node_modules /opt/gru/node_modules
COPY --from=build /opt/gru/dist /opt/gru/dist
RUN ln -s /opt/gru/dist/cli.js /usr/local/bin/gru

USER node
WORKDIR /home/node
ENV DISABLE_AUTOUPDATER=1
RUN gru --version && claude --version
# The whole home, because an agent's conversations are kept outside the Gru home.
VOLUME /home/node
# tini reaps what agents leave behind, and passes SIGTERM to the Lab alone.
ENTRYPOINT ["tini", "--", "gru"]
CMD ["worker", "--pickup"]
