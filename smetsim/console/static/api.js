// Requests to the console's process. Paths are relative, so each carries the page's token.

export async function ask(path, body) {
  const post = body && {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(body),
  };
  let response, text;
  try {
    response = await fetch(`api/${path}`, post);
    text = await response.text();
  } catch {
    throw new Error("the console does not answer. Is the home still running?");
  }
  if (!response.ok) throw new Error(text.trim());
  const answer = JSON.parse(text);
  if (answer.error) throw new Error(answer.error);
  return answer;
}

/** Runs `work` again and again while the page is visible. Call the result to run it now. */
export function repeat(work, milliseconds) {
  let wake = () => {};
  let wanted = false;
  const hurry = () => {
    wanted = true;
    wake();
  };
  document.addEventListener("visibilitychange", hurry);
  (async () => {
    for (;;) {
      wanted = false;
      if (!document.hidden) await work();
      if (wanted) continue;
      await new Promise((resolve) => {
        wake = resolve;
        setTimeout(resolve, milliseconds);
      });
    }
  })();
  return hurry;
}
