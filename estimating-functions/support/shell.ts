/** An argument as a POSIX shell would take it, in single quotes if it needs them. */
export function shellQuoted(arg: string): string {
  const isPlain = /^[\p{L}\p{N}_./,:=+@%-]+$/u.test(arg);
  return isPlain ? arg : `'${arg.replaceAll("'", "'\\''")}'`;
}
