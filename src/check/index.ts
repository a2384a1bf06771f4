/** Checks of live names and of whole zones, for CI. */
export { type CheckConfig, parseCheckConfig, parseNameList } from './config.js';
export type {
  Checked,
  CheckedResolver,
  CheckedServer,
  CheckReport,
  CheckStatus,
  Finding,
  FindingCode,
  KeyStatus,
  RolloverStage,
  Server,
  Severity,
  ZoneKeys,
} from './findings.js';
export type { NameCheck } from './live/entry.js';
export { checkNames, type NameCheckOptions } from './live/index.js';
export { type DsOptions, type DsPublication, type DsRecord, recordDs } from './record-ds.js';
export { formatReport } from './reports/index.js';
export { type CheckState, createCheckState, formatCheckState, parseCheckState } from './state/file.js';
export { checkZones, type ZoneCheckOptions, type ZoneInput, type ZoneProgress } from './zone/index.js';
