; The installer for Windows. `cargo xtask package` gives it VERSION, the folder FILES, the script REMOVALS, and OUTPUT.

; Debian's NSIS can make a 64-bit installer, which a Wine with no 32-bit part runs. Its makers' own build cannot.
!if /FileExists "${NSISDIR}/Stubs/lzma_solid-amd64-unicode"
  Target amd64-unicode
!else
  Unicode true
!endif
ManifestDPIAware true
RequestExecutionLevel admin
SetCompressor /SOLID lzma

!include LogicLib.nsh
!include MUI2.nsh

; Every host looks in these, and Ardour in no other.
!define VST3_FOLDER "$COMMONFILES64\VST3"
!define CLAP_FOLDER "$COMMONFILES64\CLAP"
!define REGISTRY_KEY "Software\Microsoft\Windows\CurrentVersion\Uninstall\Panoply"

Name "Panoply ${VERSION}"
OutFile "${OUTPUT}"
InstallDir "$PROGRAMFILES64\Panoply"
BrandingText "Panoply"

!insertmacro MUI_PAGE_COMPONENTS
!insertmacro MUI_PAGE_DIRECTORY
!insertmacro MUI_PAGE_INSTFILES
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!insertmacro MUI_LANGUAGE English

; A plugin that a DAW has loaded cannot be replaced. The user may then close the DAW and try again, but not skip it.
AllowSkipFiles off

Section "VST3 plugins" Vst3
  SetOutPath "${VST3_FOLDER}"
  File /r "${FILES}\*.vst3"
SectionEnd

Section "CLAP plugins" Clap
  SetOutPath "${CLAP_FOLDER}"
  File "${FILES}\*.clap"
SectionEnd

Section "Command and manual" Rest
  SectionIn RO
  SetOutPath "$INSTDIR"
  File /r /x *.vst3 /x *.clap "${FILES}\*"
  WriteUninstaller "$INSTDIR\uninstall.exe"
  SetRegView 64
  WriteRegStr HKLM "${REGISTRY_KEY}" DisplayName "Panoply"
  WriteRegStr HKLM "${REGISTRY_KEY}" DisplayVersion "${VERSION}"
  WriteRegStr HKLM "${REGISTRY_KEY}" Publisher "Panoply"
  WriteRegStr HKLM "${REGISTRY_KEY}" InstallLocation "$INSTDIR"
  WriteRegStr HKLM "${REGISTRY_KEY}" UninstallString '"$INSTDIR\uninstall.exe"'
  WriteRegDWORD HKLM "${REGISTRY_KEY}" NoModify 1
  WriteRegDWORD HKLM "${REGISTRY_KEY}" NoRepair 1
SectionEnd

!insertmacro MUI_FUNCTION_DESCRIPTION_BEGIN
  !insertmacro MUI_DESCRIPTION_TEXT ${Vst3} "They go into Common Files\VST3."
  !insertmacro MUI_DESCRIPTION_TEXT ${Clap} "They go into Common Files\CLAP."
  !insertmacro MUI_DESCRIPTION_TEXT ${Rest} "They go into the folder that you choose next."
!insertmacro MUI_FUNCTION_DESCRIPTION_END

!macro REMOVE path
  Delete "${path}"
  ${If} ${FileExists} "${path}"
    MessageBox MB_ICONSTOP "${path} is in use. Close your DAW, and uninstall again." /SD IDOK
    Abort
  ${EndIf}
!macroend

Section Uninstall
  !include "${REMOVALS}"
  Delete "$INSTDIR\uninstall.exe"
  RMDir "$INSTDIR"
  SetRegView 64
  DeleteRegKey HKLM "${REGISTRY_KEY}"
SectionEnd
