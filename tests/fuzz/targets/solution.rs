#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| illiac_fuzz::exercise_solution(data));
