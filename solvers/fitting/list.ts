export const fittingSolvers = [] as const;
