/* SPDX-License-Identifier: GPL-2.0-only */
/* Known answers from outside this project; each comment names the source of the rows below it. */
#ifndef LTC681X_VECTORS_H
#define LTC681X_VECTORS_H

#include "vector.h"

static const struct vector command_vectors[] = {
	/* LTC6804 datasheet 680412fc, programming examples */
	{ "WRCFGA", "0001", "00013D6E" },
	{ "RDCVA", "0004", "000407C2" },
	{ "ADCV MD=2 DCP=1 CH=0", "0370", "0370AF42" },
	{ "CLRCELL", "0711", "0711C9C0" },
	{ "PLADC ADDR=3", "9F14", "9F141C48" },
	{ "WRCOMM", "0721", "072124B2" },
	{ "RDCOMM", "0722", "072232D6" },
	{ "STCOMM", "0723", "0723B9E4" },
	/* foxBMS/foxbms-2 src/app/driver/afe/ltc/6813-1/ltc_6813-1.c constants */
	{ "WRCFGB", "0024", "0024B19E" },
	{ "RDCFGA", "0002", "00022B0A" },
	{ "RDCVB", "0006", "00069A94" },
	{ "RDCVC", "0008", "00085E52" },
	{ "RDCVD", "000A", "000AC304" },
	{ "RDCVE", "0009", "0009D560" },
	{ "RDCVF", "000B", "000B4836" },
	{ "RDAUXA", "000C", "000CEFCC" },
	{ "RDAUXB", "000E", "000E729A" },
	{ "RDAUXC", "000D", "000D64FE" },
	{ "RDAUXD", "000F", "000FF9A8" },
	{ "MUTE", "0028", "0028E80E" },
	{ "UNMUTE", "0029", "0029633C" },
	/* atlas-aero/rt-LTC681X src/tests/pec15.rs */
	{ "RDSTATA", "0010", "0010ED72" },
	{ "RDSTATB", "0012", "00127024" },
	{ "RDCFGB", "0026", "00262CC8" },
	{ "STSCTRL", "0019", "00198E4E" },
	/* published LTC6811 command list (third-party summary of datasheet Rev. C) */
	{ "PLADC", "0714", "0714F36C" },
	/* output of analogdevicesinc/Linduino LTC681x/LTC6813 library */
	{ "ADCV MD=0 DCP=0 CH=0", "0260", "02607C20" },
	{ "ADCV MD=0 DCP=1 CH=3", "0273", "0273316A" },
	{ "ADSTAT MD=0 CHST=1", "0469", "046938D0" },
	{ "ADCV MD=1 DCP=0 CH=0", "02E0", "02E03806" },
	{ "ADOW MD=1 PUP=1 DCP=0 CH=0", "02E8", "02E8D008" },
	{ "ADOW MD=1 PUP=1 DCP=0 CH=6", "02EE", "02EEFCC0" },
	{ "ADOL MD=1 DCP=0", "0281", "0281E2E2" },
	{ "ADCVSC MD=1 DCP=0", "04E7", "04E7B830" },
	{ "AXOW MD=1 PUP=0 CHG=0", "0490", "04901532" },
	{ "ADOW MD=1 PUP=0 DCP=1 CH=0", "02B8", "02B86CAC" },
	{ "ADOL MD=1 DCP=1", "0291", "0291B9CC" },
	{ "ADCVSC MD=1 DCP=1", "04F7", "04F7E31E" },
	{ "AXOW MD=1 PUP=1 CHG=0", "04D0", "04D0F2B8" },
	{ "ADAXD MD=1 CHG=6", "0486", "048662D4" },
	{ "ADSTATD MD=1 CHST=0", "0488", "0488A612" },
	{ "AXST MD=1 ST=1", "04A7", "04A75FBA" },
	{ "STATST MD=1 ST=1", "04AF", "04AFB7B4" },
	{ "AXST MD=1 ST=2", "04C7", "04C70E6C" },
	{ "STATST MD=1 ST=2", "04CF", "04CFE662" },
	{ "ADCV MD=2 DCP=0 CH=0", "0360", "0360F46C" },
	{ "ADOW MD=2 PUP=0 DCP=0 CH=0", "0328", "0328FBE8" },
	{ "ADOW MD=2 PUP=1 DCP=0 CH=0", "0368", "03681C62" },
	{ "ADOW MD=2 PUP=0 DCP=0 CH=1", "0329", "032970DA" },
	{ "ADOL MD=2 DCP=0", "0301", "03012E88" },
	{ "ADCVAX MD=2 DCP=0", "056F", "056F9C54" },
	{ "ADCVSC MD=2 DCP=0", "0567", "0567745A" },
	{ "AXOW MD=2 PUP=0 CHG=0", "0510", "0510D958" },
	{ "ADOW MD=2 PUP=0 DCP=1 CH=0", "0338", "0338A0C6" },
	{ "ADOW MD=2 PUP=1 DCP=1 CH=0", "0378", "0378474C" },
	{ "ADOW MD=2 PUP=0 DCP=1 CH=4", "033C", "033C1158" },
	{ "ADOW MD=2 PUP=1 DCP=1 CH=5", "037D", "037D7DE0" },
	{ "ADOL MD=2 DCP=1", "0311", "031175A6" },
	{ "ADCVAX MD=2 DCP=1", "057F", "057FC77A" },
	{ "ADCVSC MD=2 DCP=1", "0577", "05772F74" },
	{ "AXOW MD=2 PUP=1 CHG=0", "0550", "05503ED2" },
	{ "ADAX MD=2 CHG=0", "0560", "0560D3A0" },
	{ "ADAXD MD=2 CHG=0", "0500", "05008276" },
	{ "ADSTAT MD=2 CHST=0", "0568", "05683BAE" },
	{ "ADSTATD MD=2 CHST=0", "0508", "05086A78" },
	{ "ADSTATD MD=2 CHST=3", "050B", "050B7C1C" },
	{ "CVST MD=2 ST=1", "0327", "0327B41C" },
	{ "AXST MD=2 ST=1", "0527", "052793D0" },
	{ "STATST MD=2 ST=1", "052F", "052F7BDE" },
	{ "CVST MD=2 ST=2", "0347", "0347E5CA" },
	{ "AXST MD=2 ST=2", "0547", "0547C206" },
	{ "STATST MD=2 ST=2", "054F", "054F2A08" },
	{ "ADCV MD=3 DCP=0 CH=0", "03E0", "03E0B04A" },
	{ "ADCV MD=3 DCP=0 CH=3", "03E3", "03E3A62E" },
	{ "ADOW MD=3 PUP=0 DCP=1 CH=1", "03B9", "03B96FD2" },
	{ "ADAXD MD=3 CHG=1", "0581", "05814D62" },
	{ "ADAX MD=3 CHG=4", "05E4", "05E42618" },
	{ "CLRAUX", "0712", "0712DFA4" },
	{ "CLRSTAT", "0713", "07135496" },
	{ "DIAGN", "0715", "0715785E" },
	{ "CLRSCTRL", "0018", "0018057C" },
	{ "RDPWM", "0022", "00229D56" },
	{ "RDSCTRL", "0016", "0016C1BA" },
	{ "RDPSB", "001E", "001E29B4" },
	{ "WRPWM", "0020", "00200000" },
	{ "WRSCTRL", "0014", "00145CEC" },
	{ "WRPSB", "001C", "001CB4E2" },
	/* output of analogdevicesinc/Linduino LTC68042 library */
	{ "RDCVA ADDR=0", "8004", "800477D6" },
	{ "RDCVA ADDR=1", "8804", "88048428" },
	{ "RDCVA ADDR=5", "A804", "A8045DB4" },
	{ "RDCVA ADDR=15", "F804", "F8040970" },
	{ "RDCFGA ADDR=0", "8002", "80025B1E" },
	{ "RDCFGA ADDR=1", "8802", "8802A8E0" },
	{ "RDCFGA ADDR=5", "A802", "A802717C" },
	{ "RDCFGA ADDR=15", "F802", "F80225B8" },
};

static const struct vector config_vectors[] = {
	/* output of analogdevicesinc/Linduino LTC681x library */
	{ "WRCFGA refon=1 adcopt=0 uv_100uV=28000 ov_100uV=42000 gpio=1F dcc=00000",
	  "FCD516A40000",
	  "00013D6EFCD516A40000D61A" },
	/* output of analogdevicesinc/Linduino LTC6813 library */
	{ "WRCFGB gpio6to9=F dcc=00000", "0F0000000000", "0024B19E0F00000000001E68" },
	/* output of analogdevicesinc/Linduino LTC681x library */
	{ "WRCFGA refon=1 adcopt=0 uv_100uV=30000 ov_100uV=42000 gpio=1F dcc=00001,20800",
	  "FC5217A40100 FC5217A40008",
	  "00013D6EFC5217A40008EFAEFC5217A401008FEC" },
	/* output of analogdevicesinc/Linduino LTC6813 library */
	{ "WRCFGB gpio6to9=F dcc=00001,20800",
	  "0F0000000000 0F0200000000",
	  "0024B19E0F02000000000AFA0F00000000001E68" },
	/* output of analogdevicesinc/Linduino LTC681x library */
	{ "WRCFGA refon=0 adcopt=1 uv_100uV=25008 ov_100uV=36512 gpio=1B dcc=00555,3F000,10AAA",
	  "D91AA68E5505 D91AA68E0000 D91AA68EAA0A",
	  "00013D6ED91AA68EAA0A6F58D91AA68E0000DBDCD91AA68E5505819E" },
	/* output of analogdevicesinc/Linduino LTC6813 library */
	{ "WRCFGB gpio6to9=F dcc=00555,3F000,10AAA",
	  "0F0000000000 FF0300000000 0F0100000000",
	  "0024B19E0F0100000000D1B8FF0300000000D0280F00000000001E68" },
	/* atlas-aero/rt-LTC681X src/tests/monitor.rs */
	{ "WRCFGA refon=0 adcopt=0 uv_100uV=30000 ov_100uV=43000 gpio=1F dcc=11000",
	  "F852F7A70000",
	  "00013D6EF852F7A70000106C" },
	{ "WRCFGB gpio6to9=F dcc=11000", "1F0100000000", "0024B19E1F0100000000025C" },
};

static const struct vector comm_vectors[] = {
	/*
	 * payload constants of foxBMS/foxBMS-primary src/module/ltc/ltc.c (2017); framed by
	 * Linduino LTC681x library
	 */
	{ "WRCOMM LTC1380 mux=0 ch=0 third_slot=1009", "690800891009", "072124B2690800891009E766" },
	{ "WRCOMM LTC1380 mux=2 ch=5 third_slot=1009", "694800D91009", "072124B2694800D91009214A" },
	{ "WRCOMM LTC1380 mux=3 ch=off third_slot=1009",
	  "696800091009",
	  "072124B2696800091009349A" },
	/*
	 * payload from running foxBMS/foxbms-2 LTC_SetMuxChCommand; framed by Linduino LTC681x
	 * library
	 */
	{ "WRCOMM ADG728 mux=0 ch=0 third_slot=7000", "698800197000", "072124B2698800197000A35E" },
	{ "WRCOMM ADG728 mux=2 ch=7 third_slot=7000", "69C808097000", "072124B269C8080970000EBC" },
	{ "WRCOMM ADG728 mux=1 ch=off third_slot=7000",
	  "69A800097000",
	  "072124B269A800097000A70A" },
	{ "WRCOMM ADG728 mux=0,1 ch=3,4 third_slot=7000",
	  "698800897000 69A801097000",
	  "072124B269A8010970009AFA6988008970007BE0" },
	/*
	 * payload from LTC6804 datasheet 680412fc, programming examples; framed by Linduino
	 * LTC681x library
	 */
	{ "WRCOMM I2C A0 01 AA", "6A0800180AA9", "072124B26A0800180AA96DF8" },
};

static const struct vector comm_reply_vectors[] = {
	/* LTC6804 datasheet 680412fc, programming examples */
	{ "I2C slave acknowledges all", "6A0800180AA9", "6A0770177AA1" },
	{ "SPI", "85508AA08CC9", "755F7AAF7CCF" },
};

static const struct vector read_vectors[] = {
	/* atlas-aero/rt-LTC681X src/tests/monitor.rs */
	{ "codes", "9361BB1EAE229A1C", "24979,7867,8878" },
	{ "codes",
	  "8A61611FCF2101EE5364761EB91E1BC6A262051FC920EE94",
	  "24970,8033,8655 25683,7798,7865 25250,7941,8393" },
	{ "codes", "2A638E1EEC1F110D", "PEC_ERROR" },
};

static const struct vector scale_vectors[] = {
	/* ADBMS1818 datasheet, ADC range section */
	{ "cell_uV", "80E8", "3300000" },
	/* atlas-aero/rt-LTC681X src/tests/monitor.rs */
	{ "sc_uV part=6813", "6212", "75318000" },
	{ "va_uV", "7D00", "3200000" },
	{ "vd_uV", "C800", "5120000" },
	{ "itmp_mC part=6813", "62A8", "56316" },
	/* 60 C limit constant in a public ADBMS1818 firmware (vehicle/mkvi/software/bms) */
	{ "itmp_mC part=1818", "63C0", "60000" },
	/* expression evaluated from the Linduino demo sketch for this part */
	{ "itmp_mC part=6811", "4443", "-40000" },
	{ "itmp_mC part=6811", "574E", "25000" },
	{ "itmp_mC part=6811", "749A", "125000" },
	{ "sc_uV part=6811", "56B8", "44400000" },
	{ "itmp_mC part=6813", "4443", "-46066" },
	{ "itmp_mC part=6813", "574E", "18079" },
	{ "itmp_mC part=6813", "749A", "116763" },
	{ "sc_uV part=6813", "56B8", "66600000" },
	/* atlas-aero/rt-LTC681X src/tests/reg_config.rs */
	{ "vuv_uV", "07CF", "3200000" },
	{ "vuv_uV", "0FFF", "6553600" },
	{ "vov_uV", "0A28", "4160000" },
};

static const struct vector pattern_vectors[] = {
	/* LTC6813 datasheet 68131f Table 37 */
	{ "CVST MD=1 ADCOPT=0 ST=1", "02A7", "9565" },
	{ "CVST MD=1 ADCOPT=0 ST=2", "02C7", "6A9A" },
	{ "CVST MD=1 ADCOPT=1 ST=1", "02A7", "9553" },
	{ "CVST MD=1 ADCOPT=1 ST=2", "02C7", "6AAC" },
	{ "CVST MD=2 ADCOPT=0 ST=1", "0327", "9555" },
	{ "CVST MD=2 ADCOPT=0 ST=2", "0347", "6AAA" },
};

#endif
