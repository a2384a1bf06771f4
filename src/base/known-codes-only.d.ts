/**
 * This declaration closes `OpenCode`, so that the compiler refuses any code in src/ that the table in codes.ts lacks.
 * It is not shipped, so programs that use the package may have codes of their own. No such variable exists at run time.
 */
declare var DNSPROOF_KNOWN_CODES_ONLY: true;
