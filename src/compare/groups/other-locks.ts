import type { Scenario } from '../scenario.js';

export const scenarios: readonly Scenario[] = [].flat();
