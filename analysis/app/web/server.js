// Asking the app's server.

const GONE = "The app does not answer. Start it again, and open the address that it prints: your schemes are saved.";

/** `faults` are lines for the user. */
export class Refusal extends Error {
  constructor(faults) {
    super(faults.join("\n"));
    this.faults = faults;
  }
}

/** With a `body`, which is a file or data, it asks for something to be done. */
export async function ask(path, body) {
  const posted = body && { method: "POST", body: body instanceof Blob ? body : JSON.stringify(body) };
  const response = await fetch(path, posted).catch(() => null);
  if (response?.ok) return response.json();
  if (response?.status === 400) throw new Refusal((await response.json()).faults);
  throw new Refusal([response?.status === 500 ? "Something went wrong in the app. Its terminal says what." : GONE]);
}
