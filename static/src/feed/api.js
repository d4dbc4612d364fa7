// Requests to the dashboard's HTTP API.

const TOKEN_KEY = "cycledger-token";

/** Moves the presenter's token out of the address bar, where a projector would show it to the class. */
export function takeToken() {
  const fragment = new URLSearchParams(location.hash.slice(1));
  const token = fragment.get("token");
  if (token === null) return;
  sessionStorage.setItem(TOKEN_KEY, token);
  fragment.delete("token");
  history.replaceState(null, "", `#${fragment}`);
}

/**
 * The JSON answer to a GET, or to a POST of `body`. Throws the server's reason for a refusal.
 * @param {string} path @param {object} [body] @returns {Promise<any>}
 */
export async function ask(path, body) {
  const token = sessionStorage.getItem(TOKEN_KEY);
  const headers = new Headers(token ? { Authorization: `Bearer ${token}` } : {});
  if (body) headers.set("Content-Type", "application/json");
  const request = fetch(`api/${path}`, { method: body ? "POST" : "GET", headers, body: body && JSON.stringify(body) });
  const response = await request.catch(() => Promise.reject(new Error("the testnet cannot be reached")));
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

/** The answer to one question at a time, for a view that is drawn again and again. @template Value */
export class Lookup {
  /** @type {Value | null} */ value = null;
  /** @type {unknown} */ error = null;
  #key = "";
  /** Whether an answer is on its way. */ busy = false;

  /**
   * Asks anew when the subject, path or version changes. The old answer stands meanwhile if the subject is the same.
   * @param {string} subject @param {string} path @param {() => void} arrived @param {number | string} [version]
   */
  want(subject, path, arrived, version = 0) {
    const key = `${subject}\n${path}\n${version}`;
    if (!this.#key.startsWith(`${subject}\n`)) this.value = this.error = null;
    if (key !== this.#key && !this.busy) this.#fetch(key, path).then(arrived);
    return this;
  }

  /** @param {string} key @param {string} path */
  async #fetch(key, path) {
    [this.#key, this.busy] = [key, true];
    try {
      [this.value, this.error] = [await ask(path), null];
    } catch (error) {
      this.error = error;
    }
    this.busy = false;
  }
}
