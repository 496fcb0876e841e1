import * as Result from "effect/Result";
import type { Configuration } from "../../machines/lifecycle/machine.ts";
import { decode, describeMismatch } from "../config/decode.ts";
import { Fault } from "../fault.ts";
import type { AnyService } from "./define-service.ts";

export function decodeConfiguration(service: AnyService, configuration: Configuration): unknown {
  const decoded = decode(service.config, configuration);
  if (Result.isSuccess(decoded)) return decoded.success;
  throw new Fault("ERROR_INVALID_PARAMETER", describeMismatch("configuration", decoded.failure));
}
