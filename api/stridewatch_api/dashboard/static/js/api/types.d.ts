/**
 * Short names for the API's types. `npm run types` generates the module "openapi" from the server's own document.
 * Each type is taken from a route, so the name of its Python class does not matter.
 */
declare namespace Api {
  type Paths = import("openapi").paths;
  type Routes = { [Full in keyof Paths as Full extends `/api/v1${infer Rest}` ? Rest : never]: Paths[Full] };
  type Method = "get" | "post" | "put" | "patch" | "delete";

  /** The paths under /api/v1 that take a method. */
  type Path<M extends Method> = {
    [P in keyof Routes]: Routes[P][M] extends undefined ? never : P;
  }[keyof Routes];
  type PagedPath = { [P in Path<"get">]: Get<P> extends { items: unknown[] } ? P : never }[Path<"get">];

  /** A route's path and query parameters, in one object. */
  type Params<P extends keyof Routes, M extends Method> = Routes[P][M] extends {
    parameters: { path?: infer InPath; query?: infer InQuery };
  }
    ? OrNoKeys<OrUnknown<InPath> & OrUnknown<InQuery>>
    : never;
  type Body<P extends keyof Routes, M extends Method> = Routes[P][M] extends {
    requestBody?: { content: { "application/json": infer Json } };
  }
    ? unknown extends Json
      ? undefined
      : Routes[P][M] extends { requestBody: object }
        ? Json
        : Json | undefined
    : undefined;

  /**
   * What follows the path in a call. The parameters and the body may be left out only if the route allows it.
   */
  type Args<P extends keyof Routes, M extends Method> =
    undefined extends Body<P, M>
      ? Record<never, never> extends Params<P, M>
        ? [params?: Params<P, M>, body?: Body<P, M>]
        : [params: Params<P, M>, body?: Body<P, M>]
      : [params: Params<P, M>, body: Body<P, M>];

  type Result<P extends keyof Routes, M extends Method> = Content<Routes[P][M], "application/json">;
  type Get<P extends keyof Routes> = Result<P, "get">;
  type Item<P extends keyof Routes> = Get<P> extends { items: (infer Each)[] } ? Each : never;

  type Content<Operation, Media extends string, Code = 200 | 201 | 202> = Operation extends {
    responses: infer All;
  }
    ? {
        [C in keyof All & Code]: All[C] extends { content: Record<Media, infer Json> }
          ? Complete<Json>
          : never;
      }[keyof All & Code]
    : never;
  /** The document marks a field with a default as optional, but a response always has it. */
  type Complete<T> = T extends object ? { [Key in keyof T]-?: Complete<T[Key]> } : T;
  type OrUnknown<T> = [NonNullable<T>] extends [never] ? unknown : NonNullable<T>;
  type OrNoKeys<T> = unknown extends T ? Record<string, never> : T;

  type Problem = Content<Routes["/me"]["get"], "application/problem+json", "4XX">;
  type Health = Content<Paths["/healthz"]["get"], "application/json">;

  type Team = Item<"/teams">;
  type Runner = Item<"/runners">;
  type Token = Item<"/tokens">;
  type Role = Token["role"];
  type PainLink = Result<"/runners/{runner_id}/pain-links", "post">;
  type Assignment = Item<"/assignments">;
  type Moves = Result<"/assignments/{assignment_id}", "delete">;

  type Measure = Item<"/measures">;
  type Session = Item<"/sessions">;
  type Run = Get<"/runs/{run_id}">;
  type SessionChanges = Body<"/sessions/{session_id}", "patch">;
  type Setup = Session["setup"];
  type Status = Session["status"];
  type Band = Pick<NonNullable<Session["band"]>, "low" | "high">;
  type Series = Get<"/sessions/{session_id}/series">;
  type Activity = Series["activity"][number];
  type Notice = Item<"/sessions/{session_id}/notices">;
  /** The least that a series holds. It has a column for each other measure too. */
  type Columns = Pick<Series, "t" | "activity" | "control_entropy">;

  type RunnerBaseline = Get<"/runners/{runner_id}/baseline">;
  type SetupBaseline = RunnerBaseline["baselines"][number];
  type BaselineStart = Item<"/runners/{runner_id}/baseline-starts">;
  type Flag = Item<"/flags">;
  type Pain = Item<"/runners/{runner_id}/pain-reports">;
  type Injury = Item<"/runners/{runner_id}/injuries">;
  type Week = Item<"/runners/{runner_id}/weeks">;

  type RunnerStatus = Get<"/teams/{team_id}/status">["runners"][number];
  type Attention = RunnerStatus["attention"][number];
  type TrendPoint = RunnerStatus["trend"][number];

  type Format = Item<"/formats">;
  type Import = Item<"/imports">;

  type Sensor = Item<"/sensors">;
  type Gateway = Item<"/gateways">;
  type Frame = Content<Routes["/live"]["get"], "text/event-stream">;
  type Signal = keyof Frame["control_entropy"];
  type LiveRun = Item<"/live/runs">;

  type Protocol = Item<"/protocols">;
  type Test = Item<"/tests">;
  type TestResult = NonNullable<Test["result"]>;
  type StageResult = TestResult["stages"][number];
  type TurningPoint = TestResult["turning_points"][string];
  type StageComparison = Test["comparison"][number];
}
