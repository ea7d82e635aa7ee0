/** The absolute paths of the plug-ins that this thread has, in the order of their loading. */
export const loadedPlugins: string[] = [];

/** Loads no code of its own unless there is a plug-in. */
export async function loadPlugins(paths: readonly string[] = []): Promise<void> {
  for (const path of paths) {
    await (await import('./load.ts')).loadPlugin(path);
  }
}
