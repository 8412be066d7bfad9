FROM node:24-slim AS build
WORKDIR /app
COPY package.json package-lock.json .npmrc ./
RUN npm ci --ignore-scripts
COPY tsconfig.json ./
COPY src src
COPY scripts/bundle scripts/bundle
RUN npm run build && npm prune --omit=dev --ignore-scripts

FROM node:24-slim
WORKDIR /app
COPY --from=build /app/package.json ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
COPY schemas schemas
COPY pipelines pipelines
RUN ln -s /app/dist/bin/main.js /usr/local/bin/pml-stream
ENV NODE_ENV=production
USER node
EXPOSE 9464
ENTRYPOINT ["pml-stream"]
CMD ["--help"]
