const MAX_REMEMBERED = 10_000;

/** Wraps `answerTo` with a cache of bounded size. */
export function remembered<Answer extends object | string | boolean>(
  answerTo: (text: string) => Answer,
): (text: string) => Answer {
  const answers = new Map<string, Answer>();
  return (text) => {
    const known = answers.get(text);
    if (known !== undefined) return known;
    if (answers.size === MAX_REMEMBERED) answers.clear();
    // A slice of a string keeps the whole string in memory, and a copy does not.
    const copy = structuredClone(text);
    const answer = answerTo(copy);
    answers.set(copy, answer);
    return answer;
  };
}
