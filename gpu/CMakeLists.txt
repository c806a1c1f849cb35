# The CUDA back end is built wherever nvcc is found, as a module that betti-solver loads at run time.
find_program(CMAKE_CUDA_COMPILER nvcc HINTS /usr/local/cuda/bin)
if(NOT CMAKE_CUDA_COMPILER)
  message(STATUS "There is no nvcc, so the CUDA back end is left out")
  return()
endif()
find_package(CUDAToolkit REQUIRED)
set(BETTI_CUDA_HEADERS ${CUDAToolkit_INCLUDE_DIRS} PARENT_SCOPE)
if(BETTI_SANITIZE OR BETTI_FUZZ)
  return() # the tests run these sources under the sanitizers, over a stand-in
endif()

# Newer devices compile the intermediate code as they load it.
set(CMAKE_CUDA_ARCHITECTURES 75 CACHE STRING "")
set_directory_properties(PROPERTIES COMPILE_OPTIONS "" LINK_OPTIONS "")
enable_language(CUDA)
add_library(cuda MODULE backend.c libraries.c blocks.cu expansions.cu vectors.cu)
target_compile_options(cuda PRIVATE $<$<COMPILE_LANGUAGE:C>:-Wall -Wextra>
                                    $<$<AND:$<COMPILE_LANGUAGE:CUDA>,$<BOOL:${BETTI_TESTS}>>:--Werror=all-warnings>)
target_link_libraries(cuda PRIVATE bt_base CUDA::cublas CUDA::cusolver)
target_include_directories(cuda SYSTEM PRIVATE ${CUDAToolkit_INCLUDE_DIRS})
set_target_properties(cuda PROPERTIES PREFIX "" LIBRARY_OUTPUT_DIRECTORY ${CMAKE_BINARY_DIR}/lib/betti
                                      CUDA_RUNTIME_LIBRARY Static INSTALL_RPATH_USE_LINK_PATH ON)
# Apart from the rest, so that the Debian package does not depend on CUDA.
install(TARGETS cuda DESTINATION lib/betti COMPONENT cuda EXCLUDE_FROM_ALL)
