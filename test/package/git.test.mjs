import { gitUrl, newProject } from './support.mjs';
import { testUses } from './uses.mjs';

const project = newProject();
await project.run('npm', ['install', '--prefer-offline', await gitUrl()]);
testUses(project);
