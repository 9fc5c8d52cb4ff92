const MOST_NOTICES = 100;

/** Says each thing once, so that a recurring fault cannot flood the terminal. */
export function onceEach(onNotice?: (line: string) => void): (line: string) => void {
  const said = new Set<string>();
  return (line) => {
    if (said.has(line) || said.size >= MOST_NOTICES) return;
    said.add(line);
    onNotice?.(line);
  };
}
