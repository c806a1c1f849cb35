find_program(PROTOC protoc REQUIRED)
foreach(name model report analysis bus store)
  list(APPEND schemas ${CMAKE_CURRENT_SOURCE_DIR}/betti/${name}.proto)
  list(APPEND generated ${CMAKE_CURRENT_BINARY_DIR}/betti/${name}.pb-c.c ${CMAKE_CURRENT_BINARY_DIR}/betti/${name}.pb-c.h)
endforeach()
add_custom_command(
  OUTPUT ${generated}
  COMMAND ${PROTOC} -I${CMAKE_CURRENT_SOURCE_DIR} --c_out=${CMAKE_CURRENT_BINARY_DIR} ${schemas}
  DEPENDS ${schemas})
add_library(bt_proto STATIC ${generated})
target_include_directories(bt_proto SYSTEM PUBLIC ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(bt_proto PUBLIC PkgConfig::libprotobuf-c)
