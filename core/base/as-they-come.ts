/**
 * The items of several sources, each as soon as it comes, so that a source which waits holds up no other. A source is
 * asked for its next item only once its last one has been used.
 */
export async function* asTheyCome<T>(sources: ReadonlyArray<AsyncIterator<T>>): AsyncGenerator<T> {
  const settled: Array<{ source: AsyncIterator<T>; step: Promise<IteratorResult<T>> }> = [];
  let wake = (): void => undefined;
  const ask = (source: AsyncIterator<T>): void => {
    const step = source.next();
    const note = (): void => {
      settled.push({ source, step });
      wake();
    };
    step.then(note, note);
  };
  sources.forEach(ask);
  for (let open = sources.length; open > 0; ) {
    const next = settled.shift();
    if (!next) {
      await new Promise<void>((resolve) => {
        wake = resolve;
      });
      continue;
    }
    const { done, value } = await next.step;
    if (done) {
      open--;
      continue;
    }
    yield value;
    ask(next.source);
  }
}
