// Installs from a git URL, which builds both backends afresh: npm run stress -- tools
import { gitUrl, newProject } from '../package/support.mjs';
import { testUses } from '../package/uses.mjs';

const project = newProject();
await project.run('npm', ['install', '--prefer-offline', await gitUrl()]);
testUses(project);
