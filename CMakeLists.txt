# One shim, two targets: the Node addon under cmake-js, and WebAssembly under emcmake.
cmake_minimum_required(VERSION 3.18)
project(posix_threads C CXX)

option(PT_WERROR "Treat warnings as errors" OFF)
set(PT_SANITIZE "" CACHE STRING "Sanitizers, as for -fsanitize=")
set(PT_NODE node CACHE STRING "The Node that runs the probes of Emscripten")
set(PT_DRIVER "" CACHE STRING "A C program to link with the shim, in place of the addon")

set(CMAKE_C_STANDARD 11)
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
if(EMSCRIPTEN)
  set(CMAKE_POSITION_INDEPENDENT_CODE OFF)
  add_compile_options(-Os) # browsers download it
endif()

add_compile_options(-Wall -Wextra -Wshadow -pthread $<$<BOOL:${PT_WERROR}>:-Werror>)
add_link_options(-pthread)
add_compile_definitions(_GNU_SOURCE)
if(PT_SANITIZE)
  add_compile_options(-fsanitize=${PT_SANITIZE} -fno-sanitize-recover=all -g)
  add_link_options(-fsanitize=${PT_SANITIZE})
  # V8 is built without type information, so this check rejects its valid objects.
  add_compile_options(-fno-sanitize=vptr)
  # ThreadSanitizer ignores fences, which can only make it report more.
  add_compile_options($<$<C_COMPILER_ID:GNU>:-Wno-tsan>)
endif()

# Link-time optimisation concludes that C never unwinds, and pthread_exit then aborts.
set(CMAKE_INTERPROCEDURAL_OPTIMIZATION OFF)
add_compile_options(-fno-lto)

include(native/probes.cmake)
configure_file(native/api/config.h.in config.h)

file(GLOB SHIM_SOURCES CONFIGURE_DEPENDS
     native/base/*.c native/objects/*.c native/waiting/*.c native/threads/*.c
     native/shim/*.c native/region/*.c native/classes/*.c native/catalog/*.c)
add_library(shim OBJECT ${SHIM_SOURCES})
target_compile_options(shim PUBLIC "SHELL:-iquote \"${PROJECT_SOURCE_DIR}/native\"")
target_include_directories(shim PUBLIC ${PROJECT_BINARY_DIR})

if(EMSCRIPTEN)
  add_executable(posix_threads native/wasm/glue.c native/wasm/internals.c)
  target_link_libraries(posix_threads shim)
  set(PRE_JS ${PROJECT_SOURCE_DIR}/native/wasm/internals.js)
  set_target_properties(posix_threads PROPERTIES LINK_DEPENDS ${PRE_JS})
  target_link_options(posix_threads PRIVATE
    -O2 # -O3 would shorten the names of the exports
    --no-entry "--pre-js=${PRE_JS}"
    -sMODULARIZE -sEXPORT_NAME=createPosixThreads -sENVIRONMENT=node,web,worker
    -sINCOMING_MODULE_JS_API=wasmBinary,wasmMemory
    -sWASM_ASYNC_COMPILATION=0 -sNODEJS_CATCH_EXIT=0 -sNODEJS_CATCH_REJECTION=0
    -sFILESYSTEM=0 -sABORTING_MALLOC=0
    -sALLOW_MEMORY_GROWTH -sINITIAL_MEMORY=16777216 -sMAXIMUM_MEMORY=1073741824
    -Wno-pthreads-mem-growth)
elseif(PT_DRIVER)
  add_executable(driver ${PT_DRIVER})
  target_link_libraries(driver shim m)
elseif(PT_NODE_HEADERS)
  file(GLOB ADDON_SOURCES CONFIGURE_DEPENDS native/addon/*.cc)
  add_library(posix_threads MODULE ${ADDON_SOURCES} ${CMAKE_JS_SRC})
  set_target_properties(posix_threads PROPERTIES PREFIX "" SUFFIX ".node"
                        LIBRARY_OUTPUT_DIRECTORY "$<1:${PROJECT_BINARY_DIR}>")
  target_link_libraries(posix_threads shim ${CMAKE_JS_LIB})
  target_include_directories(posix_threads SYSTEM PRIVATE ${PT_NODE_HEADERS} ${PT_ADDON_API_HEADERS})
  target_compile_definitions(posix_threads PRIVATE NAPI_VERSION=8 NAPI_DISABLE_CPP_EXCEPTIONS)
  if(APPLE)
    target_link_options(posix_threads PRIVATE -undefined dynamic_lookup)
  else()
    # Threads and key destructors outlive the last Worker that loaded the addon.
    target_link_options(posix_threads PRIVATE -Wl,-z,nodelete)
  endif()
endif()
