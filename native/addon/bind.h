// Turns a C function of numbers into a JavaScript function.
#pragma once

#include <node_api.h>

#include <type_traits>
#include <utility>

#include "api/glue.h"

template <typename T>
inline T from_js(napi_env env, napi_value value) {
  T result = 0;
  if constexpr (std::is_same_v<T, int>) {
    napi_get_value_int32(env, value, &result);
  } else if constexpr (std::is_same_v<T, bool>) {
    napi_get_value_bool(env, value, &result);
  } else {
    napi_get_value_double(env, value, &result);
  }
  return result;
}

template <typename T>
inline napi_value to_js(napi_env env, T value) {
  napi_value result = nullptr;
  if constexpr (std::is_same_v<T, int>) {
    napi_create_int32(env, value, &result);
  } else {
    napi_create_double(env, value, &result);
  }
  return result;
}

inline napi_value first_argument(napi_env env, napi_callback_info info) {
  size_t count = 1;
  napi_value argument = nullptr;
  napi_get_cb_info(env, info, &count, &argument, nullptr, nullptr);
  return argument;
}

template <auto Function>
struct Binding;

template <typename Result, typename... Parameters, Result (*Function)(Parameters...)>
struct Binding<Function> {
  static napi_value call(napi_env env, napi_callback_info info) {
    return apply(env, info, std::index_sequence_for<Parameters...>{});
  }

 private:
  template <size_t... Index>
  static napi_value apply(napi_env env, napi_callback_info info, std::index_sequence<Index...>) {
    size_t count = sizeof...(Parameters);
    napi_value arguments[sizeof...(Parameters) + 1];
    if (count) napi_get_cb_info(env, info, &count, arguments, nullptr, nullptr);
    if constexpr (std::is_void_v<Result>) {
      Function(from_js<Parameters>(env, arguments[Index])...);
      return nullptr;
    } else {
      return to_js(env, Function(from_js<Parameters>(env, arguments[Index])...));
    }
  }
};

// Passes the arguments in `registers`, which JavaScript can write directly, and replaces the first
// with the result. This saves three Node-API calls.
template <auto Function>
napi_value call_by_registers(napi_env, napi_callback_info) {
  int32_t* registers = pt_current_scratch()->registers;
  if constexpr (std::is_invocable_v<decltype(Function), int>) {
    registers[0] = Function(registers[0]);
  } else {
    registers[0] = Function(registers[0], registers[1]);
  }
  return nullptr;
}
