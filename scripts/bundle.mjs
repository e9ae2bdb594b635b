// Writes the workflow bundle to the path given. A process of its own, because it needs the packages installed.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { bundleWorkflowCode, DefaultLogger } from '@temporalio/worker';
import { root } from './project.mjs';

try {
  const { code } = await bundleWorkflowCode({
    workflowsPath: join(root, 'src', 'workflows', 'index.ts'),
    logger: new DefaultLogger('WARN'),
    webpackConfigHook: (config) => ({
      ...config,
      // The worker refuses a bundle without an inline map, but stack traces need only its line numbers.
      devtool: 'inline-nosources-cheap-module-source-map',
      // Leaves out the modules of a library that no workflow uses. Names stay, since they are the workflow types.
      optimization: { ...config.optimization, sideEffects: true, usedExports: true },
      output: { ...config.output, devtoolModuleFilenameTemplate: '[resource-path]' },
    }),
  });
  writeFileSync(process.argv[2], code);
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
}
