/** Mistakes that the type check must catch. `npm run lint` fails if tsc accepts any of the marked lines. */

import { get, list, patch, post, url } from "../../api/stridewatch_api/dashboard/static/js/api/client.js";

const runner = await get("/runners/{runner_id}", { runner_id: "1" });
// @ts-expect-error: a field that the response lacks
runner.nickname;
// @ts-expect-error: a field that may be null
runner.roster_id.length;
// @ts-expect-error: no such route
get("/athletes");
// @ts-expect-error: no such route, as a link
url("/runners/{runner_id}/csv", { runner_id: "1" });
// @ts-expect-error: a method that the route lacks
patch("/me");
// @ts-expect-error: a route that is not a list
list("/me");
// @ts-expect-error: the path's parameter is missing
get("/runners/{runner_id}");
// @ts-expect-error: no such query parameter
list("/sessions", { athlete_id: "1" });
// @ts-expect-error: a parameter for a route that takes none
get("/me", { verbose: true });
// @ts-expect-error: the body is missing
post("/teams", {});
// @ts-expect-error: no such field in the body
post("/teams", {}, { name: "Team A", zone: "UTC" });
// @ts-expect-error: a value that the enum lacks
patch("/flags/{flag_id}", { flag_id: "1" }, { state: "done" });

/** @param {Api.Frame} frame */
export function readFrame(frame) {
  frame.control_entropy.resultant;
  // @ts-expect-error: a field that the live stream lacks
  frame.entropy;
}
