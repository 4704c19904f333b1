/** The parts of the REST API's bodies that the pages read. /openapi.json has them in full. */
declare namespace Api {
  type Maybe = number | null;
  type Role = "admin" | "coach" | "viewer" | "runner" | "pain";
  type Status = "building" | "normal" | "watch" | "alert" | "excluded";
  type Activity = "still" | "walking" | "running" | "other";
  type Signal = "resultant" | "vt" | "ml" | "ap";
  type BySignal = Record<Signal, Maybe>;
  type Band = { low: number; high: number };

  type Identity = { role: Role; name: string; team_id: string | null; runner_id: string | null };
  type Team = { id: string; name: string; timezone: string; runs_per_week: number };
  type Runner = {
    id: string;
    name: string;
    team_id: string;
    roster_id: string | null;
    former_names: { name: string; team_id: string }[];
  };
  type Moves = { sentences: string[]; moved: string[]; stayed: string[] };
  type Token = Omit<Identity, "name"> & {
    id: string;
    name: string | null;
    created_at: string;
    expires_at: string | null;
    revoked_at: string | null;
  };
  type Assignment = {
    id: string;
    sensor: string;
    runner_id: string;
    placement: string;
    surface: string;
    since: string;
    until: string | null;
  };

  type Setup = {
    sensor_model: string;
    placement: string;
    rate_hz: number;
    method: string;
    surface: string;
    source: string;
  };
  type Quality = {
    lost_samples: number;
    lost_share: number;
    loss_visible: boolean;
    clipped_share: Maybe;
    true_rate_hz: Maybe;
    gravity_g: Maybe;
    turned_deg: Maybe;
    problems: string[];
    notes: string[];
  };
  type Measures = { control_entropy: Maybe; rms_g: Maybe; cadence_spm: Maybe };
  type Bout = Measures & { started_at: string; start_s: number; end_s: number };
  type Session = Measures & {
    id: string;
    sensor: string;
    runner_id: string | null;
    started_at: string;
    ended_at: string;
    running_s: number;
    bouts: Bout[];
    axes: Record<"vt" | "ml" | "ap", { control_entropy: Maybe; rms_g: Maybe } | null>;
    step_regularity: Maybe;
    stride_regularity: Maybe;
    symmetry: Maybe;
    impact_peak_g: Maybe;
    load_g: Maybe;
    heart_rate_bpm: Maybe;
    speed_kmh: Maybe;
    test_id: string | null;
    setup: Setup;
    quality: Quality;
    status: Status;
    reason: string;
    band: Band | null;
    note: string | null;
    date_warning: string | null;
    follows_assignments: boolean;
    clock_offset_s: number;
    kind: string;
    excluded: boolean;
    changes: Record<string, string>;
    history: { at: string; by: string; changed: Record<string, string | boolean | null> }[];
  };
  type Column =
    | `${"control_entropy" | "rms_g"}${"" | "_vt" | "_ml" | "_ap"}`
    | "cadence_spm"
    | "heart_rate_bpm"
    | "speed_kmh";
  type Series = Record<Column, Maybe[]> & { t: number[]; activity: Activity[] };

  type Baseline = {
    runs: number;
    mean: number;
    low: number;
    high: number;
    cadence_spm: Maybe;
    smallest_detectable_change: number;
  };
  type SetupBaseline = { setup: Setup; sessions: number } & Record<keyof Measures, Baseline | null>;
  type Standing = { status: Status; reason: string; baselines: SetupBaseline[] };
  type BaselineStart = { id: string; since: string; note: string | null };
  type FlagState = "open" | "acknowledged" | "closed";
  type Flag = {
    id: string;
    runner_id: string;
    session_id: string | null;
    reason: string;
    first_run_at: string;
    last_run_at: string;
    state: FlagState;
    superseded: boolean;
    history: { at: string; by: string; state: FlagState | null; note: string | null }[];
  };
  type Entry = { id: string; date: string; location: string; date_warning: string | null };
  type Pain = Entry & { level: number; sought_treatment: boolean };
  type Injury = Entry & { diagnosis: string | null };
  type PainLink = { url: string; qr: string[]; reachable: boolean; token_id: string };
  type Week = { monday: string; runs: number; minutes: number; load_g: Maybe };

  type Attention = { kind: string; level: "alert" | "watch" | "info"; text: string };
  type TrendPoint = { control_entropy: Maybe; status: Status; band: Band | null };
  type RunnerStatus = {
    runner_id: string;
    name: string;
    status: Status;
    reason: string;
    last_session: Pick<Session, "id" | "started_at" | "running_s" | "setup"> | null;
    attention: Attention[];
    trend: TrendPoint[];
    pain: Omit<Pain, "id"> | null;
    compliance: { recorded_runs: number; expected_runs: number; share: Maybe };
    last_7_days: Omit<Week, "monday">;
    date_warnings: string[];
  };
  type TeamStatus = { simulated: boolean; runners: RunnerStatus[] };

  type ImportedRun = {
    outcome: string;
    started_at: string | null;
    running_s: number;
    session_id: string | null;
    runner_id: string | null;
    reason: string;
    moved_from: string | null;
  };
  type Import = {
    id: string;
    filename: string;
    state: "queued" | "running" | "done" | "failed";
    progress: number;
    error: string | null;
    runs: ImportedRun[];
    by: string | null;
    created_at: string;
    sessions: Record<string, Pick<Session, "id" | "runner_id" | "started_at" | "date_warning">>;
    warnings: string[];
  };
  type TableImport = { summary: string; warnings: string[]; moves: string[] };

  type SensorStatus = {
    link: string;
    detail: string | null;
    model: string;
    source: string;
    battery_pct: Maybe;
    samples: number;
    lost_samples: number;
    loss_visible: boolean;
  };
  type Sensor = {
    id: string;
    runner_id: string | null;
    online: boolean;
    seen_at: string | null;
    status: SensorStatus | null;
    unassigned_sessions: number;
  };
  type Gateway = {
    gateway: string;
    online: boolean;
    seen_at: string;
    outbox_sessions: number;
    set_aside_sessions: number;
    warnings: string[];
    devices: { uri: string; link: string; detail: string | null }[];
  };
  type Frame = {
    sensor: string;
    runner_id: string | null;
    t: number;
    activity: Activity;
    control_entropy: BySignal;
    rms_g: BySignal;
    cadence_spm: Maybe;
    heart_rate_bpm: Maybe;
    speed_kmh: Maybe;
  };
  type Notice = { sensor: string; t: number; direction: "higher" | "lower"; change: number; text: string };
  type Usual = { control_entropy: Band | null; rms_g: Band | null };
  type LiveRun = {
    sensor: string;
    runner_id: string | null;
    series: Series;
    running_since_s: Maybe;
    silent_s: Maybe;
    notices: Notice[];
    usual: Usual;
    test: Test | null;
  };

  type Protocol = { name: string; description: string; steps: { speed_kmh: number; duration_s: number }[] };
  type Stage = { start_s: number; end_s: number; speed_kmh: Maybe };
  type StageResult = Stage & {
    activity: Activity | null;
    control_entropy: BySignal;
    rms_g: BySignal;
    cadence_spm: Maybe;
    heart_rate_bpm: Maybe;
  };
  type TurningPoint = { peak_entropy: number; peak_speed_kmh: number; falls_from_kmh: Maybe };
  type Change = { now: number; earlier: number; change: number };
  type StageComparison = {
    stage: number;
    earlier_tests: number;
    control_entropy: Partial<Record<Signal, Change>>;
    rms_g: Partial<Record<Signal, Change>>;
    cadence_spm: Change | null;
  };
  type TestResult = {
    stages: StageResult[];
    turning_points: Partial<Record<Signal, TurningPoint>>;
    finding: string;
  };
  type Test = {
    id: string;
    sensor: string;
    session_id: string | null;
    state: "running" | "stopped";
    protocol: Protocol;
    stages_from: string;
    start_s: number;
    stages: Stage[];
    markers: { t: number; label: string }[];
    result: TestResult | null;
    comparison: StageComparison[];
  };
}
