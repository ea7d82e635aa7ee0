import { join } from 'node:path';
import { type RunOptions, train } from '../index.ts';
import { openDisplay } from './display.ts';
import { follow } from './follow.ts';

export async function trainCommand(recipe: string, flags: RunOptions): Promise<void> {
  const display = openDisplay();
  const result = await follow(train(recipe, { ...flags, log: display.info }), display);
  if (!result) {
    return;
  }
  const { objective, weights, steps, validationLoss, models, warnings } = result.summary;
  for (const warning of warnings) {
    display.warn(warning);
  }
  const lines = [
    `Trained for the objective ${objective}: ${weights} weights, ${steps} steps`,
    ...(validationLoss === null ? [] : [`  validation loss  ${validationLoss.toPrecision(4)}`]),
    ...models.map((name) => `  model            ${join(flags.out, name)}`),
  ];
  console.log(lines.join('\n'));
}
