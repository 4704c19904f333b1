/** The public REST routes. The browser's cookie says who is asking. */

const ROOT = "/api/v1";
const NO_ANSWER = "The server does not answer. Check that stridewatch is running, then try again.";

/** @typedef {Record<string, string | number | boolean | null | undefined>} Query */

/** A refusal in the server's words. `status` is 0 when there was no answer. */
export class ApiError extends Error {
  /** @param {number} status @param {string} [body] */
  constructor(status, body = "") {
    super(status ? explanation(status, body) : NO_ANSWER);
    this.status = status;
  }
}

/** @param {number} status @param {string} body */
function explanation(status, body) {
  try {
    const detail = JSON.parse(body).detail.replace(/^body\./, "");
    const sentence = detail.replace(
      /^[a-z]+ /,
      (/** @type {string} */ word) => word[0].toUpperCase() + word.slice(1),
    );
    return /[.?]$/.test(sentence) ? sentence : `${sentence}.`;
  } catch {
    return status >= 502 ? NO_ANSWER : `The server refused this (HTTP ${status}).`;
  }
}

/** @param {string} path @param {Query} [query] */
export function url(path, query = {}) {
  const given = Object.entries(query).filter(([, value]) => value != null);
  const search = new URLSearchParams(given.map(([name, value]) => [name, String(value)])).toString();
  return ROOT + path + (search && `?${search}`);
}

/**
 * @param {string} address
 * @param {{method?: string, body?: object, token?: string}} [options]
 * @returns {Promise<any>}
 */
export async function request(address, { method = "GET", body, token } = {}) {
  const headers = new Headers();
  if (body) headers.set("Content-Type", "application/json");
  if (token) headers.set("Authorization", `Bearer ${token}`);
  let response, text;
  try {
    response = await fetch(address, {
      method,
      headers,
      body: JSON.stringify(body),
      cache: "no-store",
      signal: AbortSignal.timeout(60_000),
    });
    text = await response.text();
  } catch {
    throw new ApiError(0);
  }
  if (response.status === 401) dispatchEvent(new Event("signed-out"));
  if (!response.ok) throw new ApiError(response.status, text);
  return text ? JSON.parse(text) : null;
}

/** @param {string} path @param {Query} [query] */
export const get = (path, query) => request(url(path, query));

/** @param {string} path @param {object} [body] @param {Query} [query] */
export const post = (path, body, query) => request(url(path, query), { method: "POST", body });

/** @param {string} path @param {object} body @param {Query} [query] */
export const patch = (path, body, query) => request(url(path, query), { method: "PATCH", body });

/** @param {string} path @param {Query} [query] */
export const remove = (path, query) => request(url(path, query), { method: "DELETE" });

/**
 * Every item of a list, through all its pages.
 * @param {string} path @param {Query} [query] @returns {Promise<any[]>}
 */
export async function list(path, query = {}) {
  const items = [];
  let cursor = null;
  do {
    const page = await get(path, { ...query, limit: 1000, cursor });
    items.push(...page.items);
    cursor = page.next;
  } while (cursor);
  return items;
}

/**
 * Sends a file. Unlike fetch, XMLHttpRequest tells how much has gone.
 * @param {string} address @param {File} file @param {Record<string, string>} fields
 * @param {(share: number) => void} [onProgress] @returns {Promise<any>}
 */
export function upload(address, file, fields, onProgress) {
  const form = new FormData();
  for (const [name, value] of Object.entries(fields)) if (value) form.set(name, value);
  form.set("file", file);
  return new Promise((resolve, reject) => {
    const sending = new XMLHttpRequest();
    sending.upload.onprogress = (event) => onProgress?.(event.loaded / event.total);
    sending.onerror = () => reject(new ApiError(0));
    sending.onload = () => {
      if (sending.status < 300) resolve(JSON.parse(sending.responseText));
      else reject(new ApiError(sending.status, sending.responseText));
    };
    sending.open("POST", address);
    sending.send(form);
  });
}

/** @param {unknown} error */
export const messageOf = (error) => (error instanceof Error ? error.message : String(error));
