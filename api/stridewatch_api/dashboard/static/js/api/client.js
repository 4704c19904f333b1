/**
 * Calls the public REST routes, each named by its path in the OpenAPI document. The browser's cookie says who
 * is asking.
 */

const ROOT = "/api/v1";
/**
 * Has the server word its messages for a page, naming fields and not a command's options.
 * @type {[string, string]}
 */
const AUDIENCE_HEADER = ["Stridewatch-Audience", "page"];
const PAGE_SIZE = 1000;
const NO_ANSWER = "The server does not answer. Check that stridewatch is running, then try again.";

let bearerToken = "";

/** An error response, in the server's words. `status` is 0 when there was no answer. */
export class ApiError extends Error {
  /** @param {number} status @param {string} [body] */
  constructor(status, body = "") {
    const problem = parseProblem(body);
    const fallback = status === 0 || status >= 502 ? NO_ANSWER : `The server refused this (HTTP ${status}).`;
    super(problem?.detail ? asSentence(problem.detail) : fallback);
    this.status = status;
    /** What is wrong with each field that was refused. */
    this.fieldErrors = problem?.errors ?? [];
  }
}

/**
 * Reads a problem document. A proxy's error page gives null.
 * @param {string} body @returns {Api.Problem | null}
 */
function parseProblem(body) {
  try {
    return JSON.parse(body);
  } catch {
    return null;
  }
}

/**
 * Adds a capital and a full stop. An id or a file's name at the start keeps its spelling.
 * @param {string} text
 */
export function asSentence(text) {
  const opening = /^[a-z]+ /.test(text) ? text[0].toUpperCase() : text[0];
  return opening + text.slice(1) + (/[.?]$/.test(text) ? "" : ".");
}

/** Sends a token with each request, for a page that has no cookie. @param {string} token */
export function setBearerToken(token) {
  bearerToken = token;
}

/**
 * Puts each parameter that the path names into its braces, and the others into the query.
 * @param {string} path @param {unknown} [params]
 */
function fillPath(path, params) {
  let filled = path;
  const query = new URLSearchParams();
  for (const [name, value] of Object.entries(params ?? {})) {
    if (path.includes(`{${name}}`)) filled = filled.replace(`{${name}}`, encodeURIComponent(value));
    else if (value != null) query.set(name, value);
  }
  return ROOT + filled + (query.size ? `?${query}` : "");
}

/**
 * The address of a route, for a link or an event stream.
 * @template {Api.Path<"get">} P
 * @param {P} path @param {Api.Params<P, "get">} params
 */
export const url = (path, params) => fillPath(path, params);

/** @param {string} method @param {string} address @param {unknown} [body] @returns {Promise<any>} */
async function request(method, address, body) {
  const headers = new Headers([AUDIENCE_HEADER]);
  if (body) headers.set("Content-Type", "application/json");
  if (bearerToken) headers.set("Authorization", `Bearer ${bearerToken}`);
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

/**
 * @template {Api.Path<"get">} P
 * @param {P} path @param {Api.Args<P, "get">} args @returns {Promise<Api.Result<P, "get">>}
 */
export const get = (path, ...args) => request("GET", fillPath(path, args[0]), args[1]);

/**
 * @template {Api.Path<"post">} P
 * @param {P} path @param {Api.Args<P, "post">} args @returns {Promise<Api.Result<P, "post">>}
 */
export const post = (path, ...args) => request("POST", fillPath(path, args[0]), args[1]);

/**
 * @template {Api.Path<"put">} P
 * @param {P} path @param {Api.Args<P, "put">} args @returns {Promise<Api.Result<P, "put">>}
 */
export const put = (path, ...args) => request("PUT", fillPath(path, args[0]), args[1]);

/**
 * @template {Api.Path<"patch">} P
 * @param {P} path @param {Api.Args<P, "patch">} args @returns {Promise<Api.Result<P, "patch">>}
 */
export const patch = (path, ...args) => request("PATCH", fillPath(path, args[0]), args[1]);

/**
 * @template {Api.Path<"delete">} P
 * @param {P} path @param {Api.Args<P, "delete">} args @returns {Promise<Api.Result<P, "delete">>}
 */
export const remove = (path, ...args) => request("DELETE", fillPath(path, args[0]), args[1]);

/** @returns {Promise<Api.Health>} */
export const getHealth = () => request("GET", "/healthz");

/**
 * Fetches every item of a list, through all its pages.
 * @template {Api.PagedPath} P
 * @param {P} path @param {Api.Args<P, "get">} args @returns {Promise<Api.Item<P>[]>}
 */
export async function list(path, ...args) {
  const items = [];
  let cursor = null;
  do {
    const page = await request("GET", fillPath(path, Object.assign({ limit: PAGE_SIZE, cursor }, args[0])));
    items.push(...page.items);
    cursor = page.next;
  } while (cursor);
  return items;
}

/**
 * Posts a file with a form's fields. It uses XMLHttpRequest, since fetch does not report progress.
 * @template {Api.Path<"post">} P
 * @param {P} path @param {Api.Params<P, "post">} params @param {File} file @param {Record<string, string>} fields
 * @param {(share: number) => void} [onProgress] @returns {Promise<Api.Result<P, "post">>}
 */
export function uploadFile(path, params, file, fields, onProgress) {
  const form = new FormData();
  for (const [name, value] of Object.entries(fields)) if (value) form.set(name, value);
  form.set("file", file);
  return new Promise((resolve, reject) => {
    const xhr = new XMLHttpRequest();
    xhr.upload.onprogress = (event) => onProgress?.(event.loaded / event.total);
    xhr.onerror = () => reject(new ApiError(0));
    xhr.onload = () => {
      if (xhr.status < 300) resolve(JSON.parse(xhr.responseText));
      else reject(new ApiError(xhr.status, xhr.responseText));
    };
    xhr.open("POST", fillPath(path, params));
    xhr.setRequestHeader(...AUDIENCE_HEADER);
    xhr.send(form);
  });
}

/** @param {unknown} error */
export const messageOf = (error) => (error instanceof Error ? error.message : String(error));
