include(GNUInstallDirs)

install(TARGETS sigverdict)
install(FILES sigverdict.bash DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions RENAME sigverdict)
file(ARCHIVE_CREATE OUTPUT ${CMAKE_CURRENT_BINARY_DIR}/sigverdict.1.gz PATHS ${CMAKE_CURRENT_SOURCE_DIR}/sigverdict.1
     FORMAT raw COMPRESSION GZip)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS sigverdict.1)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/sigverdict.1.gz DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES ${PROJECT_SOURCE_DIR}/README.md TYPE DOC)
install(FILES ${PROJECT_SOURCE_DIR}/LICENSE TYPE DOC RENAME copyright)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs TYPE DOC)

# The program has the rules built in. These copies are for reading, and to start a rule of your own from.
install(DIRECTORY ${PROJECT_SOURCE_DIR}/rules DESTINATION ${CMAKE_INSTALL_DATADIR}/sigverdict)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/editors DESTINATION ${CMAKE_INSTALL_DATADIR}/sigverdict)
set(samples emergency-call.pcap emergency-call-wrong-cause.pcap many-ues-n2.pcap registration.pcap)
list(TRANSFORM samples PREPEND ${PROJECT_SOURCE_DIR}/traces/)
install(FILES ${samples} DESTINATION ${CMAKE_INSTALL_DATADIR}/sigverdict/traces)

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The sigverdict project")
set(CPACK_PACKAGE_DESCRIPTION "Reads captures of NR and LTE RRC, NAS and SIP, replays them through rules that
encode 3GPP procedures, and names the frame and field that went wrong.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION net)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
include(CPack)
